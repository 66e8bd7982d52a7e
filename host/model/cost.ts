// What a pipeline costs in instructions, by its stages' own models, for when there is no image to count.
import type { Work } from "./stage-type.ts";
import { STAGES, type StageShape } from "./stages/index.ts";
import { total } from "./stages/options.ts";

/** The cost of a decoder's worst bin over that of its mean bin, at most. */
export const WORST_BIN_RATIO = 2;
/** A decoder's mean bin when every channel is busy, over its usual one. */
const HOSTILE_BIN_RATIO = 1.4;
const USUAL_RATE_HZ = 20;

/** What sets the pace of a pipeline. */
export interface Pace {
  readonly sampleRate?: number;
  readonly binSeconds?: number;
  /** Of a unit, on average. */
  readonly rateHz?: number;
}

export function workOf(stages: readonly StageShape[], pace: Pace): Work {
  const spikes = (pace.rateHz ?? USUAL_RATE_HZ) / (pace.sampleRate ?? Infinity);
  const each = stages.map(({ method, options }) => STAGES[method].cost(options, spikes));
  return {
    perSample: total(each.map(({ perSample = 0 }) => perSample)),
    worstSample: total(each.map(({ perSample = 0, worstSample = perSample }) => worstSample)),
    mostPerSample: total(each.map(({ perSample = 0, mostPerSample = perSample }) => mostPerSample)),
    perBin: total(each.map(({ perBin = 0 }) => perBin)),
    burst: total(each.map(({ burst = 0 }) => burst)),
  };
}

/** Instructions a second. */
export function demandOf(stages: readonly StageShape[], pace: Pace): number {
  const { perSample, perBin } = workOf(stages, pace);
  return perSample * (pace.sampleRate ?? 0) + perBin / (pace.binSeconds ?? Infinity);
}

/** The same on the worst input. */
export function mostDemandOf(stages: readonly StageShape[], pace: Pace): number {
  const { mostPerSample, perBin } = workOf(stages, pace);
  const decoding = (HOSTILE_BIN_RATIO * perBin) / (pace.binSeconds ?? Infinity);
  return mostPerSample * (pace.sampleRate ?? 0) + decoding;
}
