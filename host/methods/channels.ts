// What a fit needs to know about each channel, found so that a few wild counts cannot spoil it.
import type { Series } from "../io/recording.ts";

const LEVEL_MAX = 32766;
/** Percentiles come from about this many bins. */
const SAMPLE_BINS = 2048;

/** All in levels: counts times `scale`, rounded, as a kernel gets them. */
export interface Channels {
  readonly scale: number;
  /** Levels above this are taken for artifacts, and clipped. */
  readonly ceiling: Float64Array;
  /** The 99th percentile. */
  readonly high: Float64Array;
  readonly mean: Float64Array;
  readonly variance: Float64Array;
}

export function measureChannels(recordings: readonly Series[]): Channels {
  const highs = highsOf(recordings);
  const live = highs.filter((high) => high > 0).sort();
  const typical = live[live.length >> 1] ?? 0;
  const scale = scaleFor(recordings, live.at(-1) ?? 1);
  // A channel that is quiet today may be as busy as the others tomorrow.
  const ceiling = highs.map((high) =>
    Math.min(Math.ceil(3 * Math.max(high, typical) * scale) + 4, LEVEL_MAX),
  );

  const mean = new Float64Array(highs.length);
  const meanSquare = new Float64Array(highs.length);
  const bins = knownBinsOf(recordings);
  for (const counts of recordings) {
    forEachLevel(counts, { scale, ceiling }, (_, channel, level) => {
      mean[channel] += level;
      meanSquare[channel] += level * level;
    });
  }
  mean.forEach((sum, channel) => (mean[channel] = sum / bins[channel]));
  const variance = meanSquare.map((sum, channel) =>
    Math.max(sum / bins[channel] - mean[channel] ** 2, 0),
  );
  return { scale, ceiling, high: highs.map((high) => high * scale), mean, variance };
}

/** For each channel, the bins in which it is not missing. It is at least 1, to divide by. */
export function knownBinsOf(recordings: readonly Series[]): Float64Array {
  const bins = new Float64Array(recordings[0].names.length);
  for (const { values } of recordings) {
    for (let index = 0; index < values.length; index++)
      if (!Number.isNaN(values[index])) bins[index % bins.length]++;
  }
  return bins.map((known) => Math.max(known, 1));
}

/** Visits every count that is not missing, as the level that a kernel would work with. */
export function forEachLevel(
  counts: Series,
  { scale, ceiling }: Pick<Channels, "scale" | "ceiling">,
  visit: (bin: number, channel: number, level: number) => void,
): void {
  for (let bin = 0, index = 0; bin < counts.length; bin++) {
    for (let channel = 0; channel < ceiling.length; channel++) {
      const level = Math.min(Math.round(counts.values[index++] * scale), ceiling[channel]);
      if (!Number.isNaN(level)) visit(bin, channel, level);
    }
  }
}

/**
 * Gains that go half-way, on a log scale, to giving every channel the same variance, and make the
 * variances sum to one. Going all the way amplifies nearly silent channels, which are mostly noise.
 */
export function balancingGains({ variance }: Channels): Float64Array {
  const floor = variance.reduce((sum, value) => sum + value, 0) / variance.length / 10;
  const gains = variance.map((value) => (value + floor) ** -0.25);
  const total = gains.reduce((sum, gain, channel) => sum + gain * gain * variance[channel], 0);
  return gains.map((gain) => gain / Math.sqrt(total));
}

/** Each channel's 99th percentile. */
function highsOf(recordings: readonly Series[]): Float64Array {
  const channels = recordings[0].names.length;
  const stride = Math.ceil(recordings.reduce((sum, { length }) => sum + length, 0) / SAMPLE_BINS);
  return new Float64Array(channels).map((_, channel) => {
    const sample: number[] = [];
    for (const { length, values } of recordings) {
      for (let bin = 0; bin < length; bin += stride) sample.push(values[bin * channels + channel]);
    }
    const known = Float64Array.from(sample.filter(Number.isFinite));
    return known.sort()[Math.floor(0.99 * known.length)] ?? 0;
  });
}

/** Whole counts pass as they are. Rates, powers and the like get about ten bits. */
function scaleFor(recordings: readonly Series[], highest: number): number {
  const whole = recordings.every(({ values }) => values.every((count) => !(count % 1 > 0)));
  if (whole && highest <= 4096) return 1;
  // A scale of exactly 1 tells the runtime that the model expects whole counts.
  const scale = 2 ** Math.floor(Math.log2(1024 / highest));
  return scale === 1 ? 2 : scale;
}
