// The options that several networks take.
import { checkChoice } from "../../model/errors.ts";
import type { Bits } from "../../model/stages/layers.ts";

export const SIZES = ["device", "paper"] as const;

export interface NetworkChoices {
  /** A network's sizes: for a device, which is the default, or as in its paper. */
  readonly size?: (typeof SIZES)[number];
  /** The features or filters in each layer, the blocks or layers, and their heads of attention. They override `size`. */
  readonly width?: number;
  readonly depth?: number;
  readonly heads?: number;
  /** The hidden variables that a model infers. */
  readonly latents?: number;
  /** Of a stored weight. By default 32, or 8 where the budget needs that. */
  readonly bits?: Bits;
}

/** Each method has its own ranges for the others. */
export function checkNetworkChoices({ size, bits }: NetworkChoices): void {
  checkChoice("--size", size, SIZES);
  checkChoice("--bits", bits, [8, 32]);
}

/** Those that a fit may take, the more accurate first. */
export function precisionsOf({ bits }: NetworkChoices): readonly Bits[] {
  return bits ? [bits] : [32, 8];
}
