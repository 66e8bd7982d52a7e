// Builds the stage of a sorter that finds sparse codes.
import { clamp } from "../../../math/statistics.ts";
import type { Stage } from "../../../model/model.ts";
import { type CoderOptions, FINE_BITS_MAX, agesOf } from "../../../model/stages/coder.ts";
import type { StageShape } from "../../../model/stages/index.ts";
import { NOISE_ONE } from "../../../model/stages/sorter.ts";
import type { AssembledGroup } from "../sorting/assemble.ts";
import { type Variant, variantOf } from "../sorting/shrink.ts";
import { type CellGroup, type Shaper, type Values, shapeOf } from "../sorting/stage.ts";
import { windowFor } from "../sorting/window.ts";
import { boundOf, dictionaryOf, momentaOf } from "./dictionary.ts";
import type { CodedWindow } from "./window.ts";

/** A code has room for this many times its group's largest amplitude. */
const HEADROOM = 3;

/** Of the smallest cell. Far below that, codes would gather too slowly, and no spike needs it. */
const PENALTY_SHARE_MIN = 0.15;

export interface Coder {
  /** L. */
  readonly bound: number;
  /** In SDs of the noise. */
  readonly penalty: number;
  /** One SD, in the codes' units. */
  readonly one: number;
}

/** By default its filters are the units' own waveforms. */
export function coderOf(
  { cells, levels }: CellGroup,
  penalty: number,
  dictionary = dictionaryOf(cells, levels.length),
): Coder {
  const amplitudes = cells.map(({ amplitude }) => amplitude);
  const largest = NOISE_ONE * Math.max(...amplitudes);
  const fineBits = clamp(Math.floor(Math.log2(32767 / HEADROOM / largest)), 0, FINE_BITS_MAX);
  const least = PENALTY_SHARE_MIN * Math.min(...amplitudes);
  const one = NOISE_ONE * 2 ** fineBits;
  return { bound: boundOf(dictionary), penalty: Math.max(penalty, least), one };
}

/** The soft threshold of one step, in the codes' units. */
export function thresholdOf({ penalty, one, bound }: Coder): number {
  return Math.max((penalty * one) / bound, 1);
}

export function coderValues(options: CoderOptions, coders: readonly Coder[]): Values {
  if (coders.length === 0) return {};
  const { hop, lag, steps } = options;
  const ageOf = (block: number): number => Math.floor((hop + lag - 8 * (block + 1)) / hop) * steps;
  return {
    "coders.coding.ages": Array.from({ length: (hop + lag) / 8 }, (_, block) => ageOf(block)),
    "coders.coding.momentaQ15": momentaOf(agesOf(options)).map((momentum) => 32767 * momentum),
    "coders.fineBits": coders.map(({ one }) => Math.log2(one / NOISE_ONE)),
    "coders.stepQ15": coders.map(({ bound }) => Math.min(2 ** 15 / bound, 32767)),
    "coders.threshold": coders.map(thresholdOf),
  };
}

/** The coder with its waveforms' tails, and without. `own` has its name and its own options. */
export function codedVariants(
  sampleRate: number,
  coded: CodedWindow,
  groups: readonly AssembledGroup[],
  own: StageShape,
  create: (shape: StageShape, groups: readonly AssembledGroup[]) => Stage,
): Variant[] {
  const shaper: Shaper = (shared) => ({ ...own, options: { ...shared, ...own.options } });
  const sizes = { length: coded.length, steps: coded.steps };
  return [coded.tail, 0]
    .map((tail) => shapeOf(shaper, { ...coded, tail }, groups))
    .map((shape) => variantOf(shape, windowFor(sampleRate), groups, sizes, create));
}
