// The constants of training.
import type { RpntOptions } from "../../model/stages/rpnt.ts";
const env = (name: string, usual: number): number => Number(process.env[name] ?? usual);

/** A batch has about this many bins, in stretches of this many windows. */
export const BATCH_BINS = env("BB", 384);
export const STRETCH_WINDOWS = env("SW", 3);
export const STRETCH_BINS_MIN = 16;
/** The start of a stretch has too little past, and is not scored for this share of a window. */
export const SETTLING_SHARE = 0.3;

/** This share of counts are taken from up to this much earlier or later. */
export const JITTERED_SHARE = env("JI", 0.4);
export const JITTER_SECONDS = 0.064;
/** The shares of counts, and of channels in a stretch, that are replaced by their means. */
export const DROPPED_SHARE = env("DR", 0.25);
export const SILENCED_SHARE = env("SI", 0.07);
/** The deviation of a feature's offset in a stretch. */
export const OFFSET = env("OF", 0.1);

/**
 * Each kind of lesson's peak rate, and its usual passes. A short recording gets more, to reach the least
 * steps, and a long or wide one fewer, to stay within the most work.
 */
export const LESSONS = {
  pretraining: {
    rate: env("PLR", 6e-3),
    passes: env("PP", 30),
    stepsMin: env("PM", 600),
    workMax: 5e7,
  },
  rehearsal: { rate: 6e-3, passes: env("RP", 25), stepsMin: 600, workMax: 4e7 },
  training: { rate: env("LR", 6e-3), passes: 80, stepsMin: env("SM", 600), workMax: 7e7 },
  tuning: { rate: env("TLR", 3e-3), passes: 30, stepsMin: env("TM", 400), workMax: 3e7 },
};
/** A network wider than this learns at a rate that is lower in proportion. */
export const RATE_WIDTH = 48;

/** Of training on one bin. A unit is about a microsecond of a laptop's core. */
export function workOf({
  channels,
  outputs,
  sites,
  width,
  depth,
  crossDepth,
  lags,
  heads,
  taps,
}: RpntOptions): number {
  const block = width * (0.3 + width / 250) + (heads * lags * (8 + taps ** 2)) / 50;
  return sites.length * (depth + crossDepth) * block + (channels + outputs) * (0.03 + width / 1500);
}

export const DECAY = env("WD", 0.1);
export const AVERAGED_SHARE = env("AV", 0.15);
export const FINISH_SHARE = env("FS", 0.25);
export const CONTRAST_SHARE = 0.1;
