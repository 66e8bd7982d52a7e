// The counts as the fit takes them: a channel at a time, in bins that are wide enough to tell something.
import { spread } from "../../../math/statistics.ts";
import { forEachLevel } from "../../channels.ts";
import type { Dataset } from "../dataset.ts";

/** Bins are pooled to the first of these widths, and up to the second for the sake of `POOLED_SPIKES`. */
const POOLED_SECONDS = [0.05, 0.5] as const;
const POOLED_SPIKES = 6;
const POOLED_BINS_MIN = 300;
/** A recording is thinned in stretches of this many bins. */
const STRETCH_BINS = 250;

export interface Spikes {
  readonly bins: number;
  /** For each channel. */
  readonly counts: readonly Float32Array[];
  readonly means: readonly number[];
  /** The bins that do not follow the one before. */
  readonly starts: ReadonlySet<number>;
}

type Stretch = readonly [start: number, end: number];

/** How many of the recording's bins the fit takes as one. Sums of Poisson counts are Poisson. */
export function poolOf({ input, channels, parts }: Dataset): number {
  const [narrowest, widest] = POOLED_SECONDS.map((seconds) => seconds / input.binSeconds);
  const perBin = channels.mean.reduce((sum, level) => sum + level) / channels.scale;
  const bins = parts.reduce((sum, { counts }) => sum + counts.length, 0);
  const wanted = Math.max(narrowest, Math.min(POOLED_SPIKES / perBin, widest));
  return Math.max(Math.round(Math.min(wanted, bins / POOLED_BINS_MIN)), 1);
}

/** The recordings end to end. */
export function spikesOf({ channels, parts }: Dataset, pool: number): Spikes {
  const lengths = parts.map(({ counts }) => Math.floor(counts.length / pool));
  const bins = lengths.reduce((sum, length) => sum + length);
  const counts = Array.from(channels.mean, () => new Float32Array(bins));
  const starts = new Set<number>();
  let start = 0;
  parts.forEach((part, at) => {
    const whole = { ...part.counts, length: lengths[at] * pool };
    forEachLevel(whole, channels, (bin, channel, level) => {
      counts[channel][start + Math.floor(bin / pool)] += level / channels.scale;
    });
    if (lengths[at] > 0) starts.add(start);
    start += lengths[at];
  });
  const means = Array.from(channels.mean, (level) => (pool * level) / channels.scale);
  return { bins, counts, means, starts };
}

/** Counts that vary this many times as much as Poisson's law says are worth as many times less. */
export function discounted(spikes: Spikes, discount: number): Spikes {
  return {
    ...spikes,
    counts: spikes.counts.map((own) => own.map((count) => count / discount)),
    means: spikes.means.map((mean) => mean / discount),
  };
}

/** Each recording's bins up to a share of it, and those after. */
export function split(spikes: Spikes, share: number): [Spikes, Spikes] {
  const whole = stretchesOf(spikes);
  const cuts = whole.map(([start, end]) => start + Math.ceil(share * (end - start)));
  const before = whole.map(([start], at): Stretch => [start, cuts[at]]);
  const after = whole.map(([, end], at): Stretch => [cuts[at], end]);
  return [joined(spikes, before), joined(spikes, after)];
}

/** At most about so many bins, from all over the recordings. */
export function thinned(spikes: Spikes, binsMax: number): Spikes {
  if (spikes.bins <= binsMax) return spikes;
  const pieces = stretchesOf(spikes).flatMap(([start, end]) =>
    Array.from({ length: Math.ceil((end - start) / STRETCH_BINS) }, (_, piece): Stretch => {
      const first = start + piece * STRETCH_BINS;
      return [first, Math.min(first + STRETCH_BINS, end)];
    }),
  );
  return joined(spikes, spread(pieces, Math.ceil((pieces.length * binsMax) / spikes.bins)));
}

export function ofChannels(spikes: Spikes, channels: readonly number[]): Spikes {
  return {
    ...spikes,
    counts: channels.map((channel) => spikes.counts[channel]),
    means: channels.map((channel) => spikes.means[channel]),
  };
}

/** Of the channels that fire, those whose rates vary most against their noise, by the covariance of neighbouring bins. */
export function liveliest({ bins, counts, means }: Spikes, channelsMax: number): number[] {
  const swings = counts.map((own, channel) => {
    let sum = 0;
    for (let bin = 1; bin < bins; bin++)
      sum += (own[bin] - means[channel]) * (own[bin - 1] - means[channel]);
    return sum / means[channel];
  });
  return [...counts.keys()]
    .filter((channel) => means[channel] > 0)
    .sort((one, other) => swings[other] - swings[one])
    .slice(0, channelsMax);
}

function stretchesOf({ bins, starts }: Spikes): Stretch[] {
  return [...starts].map((start, at, all) => [start, all[at + 1] ?? bins]);
}

function joined(spikes: Spikes, stretches: readonly Stretch[]): Spikes {
  const starts = new Set<number>();
  const rows: number[] = [];
  for (const [start, end] of stretches) {
    if (end > start && (spikes.starts.has(start) || rows.at(-1) !== start - 1))
      starts.add(rows.length);
    for (let bin = start; bin < end; bin++) rows.push(bin);
  }
  const counts = spikes.counts.map((own) => Float32Array.from(rows, (bin) => own[bin]));
  return { bins: rows.length, counts, means: spikes.means, starts };
}
