// Builds the stage of a sorter that finds sparse codes.
import { FINE_BITS_MAX, type CoderOptions, agesOf } from "../../../model/stages/coder.ts";
import { NOISE_ONE } from "../../../model/stages/sorter.ts";
import { clamp } from "../../../math/statistics.ts";
import type { CellGroup, Values } from "../sorting/stage.ts";
import { type Dictionary, boundOf, interleave, momentaOf } from "./dictionary.ts";

/** A code has room for this many times its group's largest amplitude. */
const HEADROOM = 3;

/** Of the smallest cell. Far below that, codes would gather too slowly, and no spike needs it. */
const PENALTY_SHARE_MIN = 0.15;

export interface Coder {
  /** L. */
  readonly bound: number;
  /** In deviations of the noise. */
  readonly penalty: number;
  /** One deviation, in the codes' units. */
  readonly one: number;
}

/** The units' own waveforms. */
export function dictionaryOf({ cells, levels }: Pick<CellGroup, "cells" | "levels">): Dictionary {
  const channels = levels.length;
  return { channels, filters: cells.map(({ waveform }) => interleave(waveform, channels)) };
}

export function coderOf(
  group: CellGroup,
  penalty: number,
  dictionary = dictionaryOf(group),
): Coder {
  const largest = NOISE_ONE * Math.max(...group.cells.map(({ amplitude }) => amplitude));
  const fineBits = clamp(Math.floor(Math.log2(32767 / HEADROOM / largest)), 0, FINE_BITS_MAX);
  const least = PENALTY_SHARE_MIN * Math.min(...group.cells.map(({ amplitude }) => amplitude));
  return {
    bound: boundOf(dictionary),
    penalty: Math.max(penalty, least),
    one: NOISE_ONE * 2 ** fineBits,
  };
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
    "coders.threshold": coders.map(({ penalty, one, bound }) =>
      Math.max((penalty * one) / bound, 1),
    ),
  };
}
