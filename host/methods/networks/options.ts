// The options that several networks take. Each method gives its own range and help.
import * as z from "zod/mini";
import type { Eeg } from "../../io/eeg/eeg.ts";
import type { Recording } from "../../io/recording.ts";
import type { StageShape } from "../../model/stages/index.ts";
import type { Bits } from "../../model/stages/layers.ts";
import type { FitContext } from "../context.ts";
import { type Chosen, type Option, arrayOf, choice } from "../options.ts";
import { firstThatRuns } from "../pace.ts";

export const PASSES_MAX = 10_000;

export const BITS = {
  /** The size of a stored weight. By default 32, or 8 where the budget needs that. */
  bits: choice([8, 32], "the size of a stored weight; by default 32 if the budget allows"),
};

export const SIZE = {
  /** A network's sizes: for a device, which is the default, or as in its paper. */
  size: choice(["device", "paper"], "sizes for a device, which is the default, or as in the paper"),
};

const pretrain: Option<readonly (Recording | Eeg)[]> = {
  schema: arrayOf(z.custom<Recording | Eeg>((own) => own instanceof Object)),
  help: "learn first from these, which need no labels",
  takes: "opened recordings, such as binned counts from openRecording",
  argument: "<recordings...>",
  opens: "recordings",
};

export const PRETRAIN = {
  /** More recordings to learn from first. They need no labels. */
  pretrain,
};

/** Each size at each precision that a fit may take, the more accurate first. */
export function withPrecisions<Size>(
  sizes: readonly Size[],
  { bits }: Chosen<typeof BITS>,
): (Size & { bits: Bits })[] {
  const precisions: Bits[] = bits ? [bits] : [32, 8];
  return sizes.flatMap((size) => precisions.map((own) => ({ ...size, bits: own })));
}

/** The first of some options that fits and keeps up. They run from the most accurate to the smallest. */
export function chooseNetwork<Options>(
  method: StageShape["method"],
  candidates: readonly Options[],
  binSeconds: number,
  context: FitContext,
): Options {
  const shapes = candidates.map((options) => ({ method, options }) as StageShape);
  return firstThatRuns(shapes, { binSeconds }, context).options as Options;
}
