// The constants of training. They were chosen on validation bins.
import { clamp } from "../../../math/statistics.ts";
import type { RpntOptions } from "../../../model/stages/rpnt.ts";

/** A batch has about this many bins, in stretches of this many windows. */
export const BATCH_BINS = 384;
export const STRETCH_WINDOWS = 3;
export const STRETCH_BINS_MIN = 16;
/** The start of a stretch has too little past, and is not scored for this share of a window. */
export const SETTLING_SHARE = 0.3;

/** This share of counts are taken from up to this much earlier or later. */
export const JITTERED_SHARE = 0.4;
export const JITTER_SECONDS = 0.064;
/** The shares of counts, and of channels in a stretch, that are replaced by their means. */
export const DROPPED_SHARE = 0.25;
export const SILENCED_SHARE = 0.07;
/** The deviation of a feature's offset in a stretch. */
export const OFFSET = 0.1;

/** The readout learns at `readoutShare` times the rate. */
const MASKED = { isMasked: true, rate: 6e-3, readoutShare: 1 };
const LABELLED = { ...MASKED, isMasked: false };

/**
 * Each kind of lesson is on masked counts or on the target, and of all recordings or the model's own. A
 * short recording gets more than the usual passes, to reach the least steps, and a long or wide one
 * fewer, to stay within the most work.
 */
export const LESSONS = {
  pretraining: { ...MASKED, isOfAll: true, passes: 20, stepsMin: 400, workMax: 2.5e7 },
  refining: { ...MASKED, isOfAll: false, passes: 30, stepsMin: 200, workMax: 1.5e7 },
  rehearsal: { ...LABELLED, isOfAll: true, passes: 20, stepsMin: 400, workMax: 2.5e7 },
  training: { ...LABELLED, isOfAll: false, passes: 60, stepsMin: 400, workMax: 3.3e7 },
  /** From weights that already decode the target. */
  tuning: { ...LABELLED, rate: 2e-3, isOfAll: false, passes: 30, stepsMin: 400, workMax: 2e7 },
  /** From weights that know the recording's counts, which a higher rate would wipe out. The readout is new. */
  reading: {
    ...LABELLED,
    rate: 4e-4,
    readoutShare: 15,
    isOfAll: false,
    passes: 30,
    stepsMin: 400,
    workMax: 2e7,
  },
};
/** A network wider than this learns at a rate that is lower in proportion. */
export const RATE_WIDTH = 48;

/** Of training on one bin. A unit is about a microsecond of a laptop's core. */
export function workOf(options: RpntOptions): number {
  const { channels, outputs, sites, width, depth, crossDepth, lags, heads, taps } = options;
  const block = width * (0.3 + width / 250) + (heads * lags * (8 + taps ** 2)) / 50;
  return sites.length * (depth + crossDepth) * block + (channels + outputs) * (0.03 + width / 1500);
}

/** AdamW's. */
export const DECAY = 0.1;
/** The weights that are kept are an average over about this share of the steps. */
export const AVERAGED_SHARE = 0.15;
/** The last lesson goes on for this share of its steps, on the validation bins too. */
export const FINISH_SHARE = 0.25;
/** Of the contrastive term, beside the masked loss for each spike. */
export const CONTRAST_SHARE = 0.1;
/** The shares of a stretch's channels and bins that pretraining hides are drawn evenly from 0 to these. */
export const HIDDEN_SHARES_MAX = { channels: 0.7, bins: 0.3 };

/**
 * Of embeddings and rates in a masked lesson, which soon fit the noise of a short recording. Like a prior
 * it weakens as the bins grow, since a strong one costs R² on long recordings.
 */
export function channelsDecayOf(stepsInPass: number): number {
  return clamp(30 / stepsInPass, DECAY, 3);
}
