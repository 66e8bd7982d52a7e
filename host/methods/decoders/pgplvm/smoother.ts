// The belief over a grid in every bin, by the forward and backward passes.
import { addProduct } from "../../../math/doubles.ts";
import { combined } from "../../../math/ridge.ts";
import { runsOf } from "../../../math/statistics.ts";
import { BELIEF_MIN, Diffusion, type Grid, transitionOf } from "./grid.ts";
import type { Spikes } from "./spikes.ts";

/** A product takes so many bins at a time, which stay in the cache. */
const CACHED_BINS = 96;

/** How well each of some points explains each bin. */
export interface Likelihoods {
  /** A row for each bin, over its largest. */
  readonly rows: Float64Array;
  /** The sum of the largest ones' logs, less what the channels' mean rates would have had. */
  readonly offset: number;
}

/** `logGains` has, for each channel, the log of its rate at each point over its mean rate. */
export function likelihoodsOf(spikes: Spikes, logGains: readonly Float64Array[]): Likelihoods {
  const { bins, counts, means } = spikes;
  const points = logGains[0].length;
  const shortfalls = logGains.map((gains) => gains.map((gain) => 1 - Math.exp(gain)));
  const silence = combined(shortfalls, means);
  const table = new Float64Array(logGains.length * points);
  logGains.forEach((gains, channel) => table.set(gains, channel * points));
  const rows = new Float64Array(bins * points);
  for (let bin = 0; bin < bins; bin++) rows.set(silence, bin * points);
  const block = new Float64Array(CACHED_BINS * counts.length);
  for (let first = 0; first < bins; first += CACHED_BINS) {
    const length = Math.min(CACHED_BINS, bins - first);
    counts.forEach((own, channel) => {
      for (let bin = 0; bin < length; bin++)
        block[bin * counts.length + channel] = own[first + bin];
    });
    addProduct(rows.subarray(first * points, (first + length) * points), block, table, points);
  }
  let offset = 0;
  for (let bin = 0; bin < bins; bin++) {
    const row = rows.subarray(bin * points, (bin + 1) * points);
    let largest = -Infinity;
    for (let point = 0; point < points; point++) if (row[point] > largest) largest = row[point];
    for (let point = 0; point < points; point++) row[point] = Math.exp(row[point] - largest);
    offset += largest;
  }
  return { rows, offset };
}

/** A Markov chain over some points. */
export interface Chain {
  readonly resting: Float64Array;
  readonly forwards: Pick<Diffusion, "apply">;
  readonly backwards: Pick<Diffusion, "apply">;
}

export function chainOn(grid: Grid, memory: number): Chain {
  const transition = transitionOf(grid, memory);
  return {
    resting: grid.resting,
    forwards: new Diffusion(grid, transition, "forwards"),
    backwards: new Diffusion(grid, transition, "backwards"),
  };
}

export interface Hmm {
  readonly spikes: Spikes;
  readonly likelihoods: Likelihoods;
  readonly chain: Chain;
}

/** Gives the log-likelihood, in nats over constant rates. `beliefs` gets each bin's, given those up to it. */
export function filter({ spikes, likelihoods, chain }: Hmm, beliefs?: Float64Array): number {
  const belief = chain.resting.slice();
  let total = likelihoods.offset;
  for (let bin = 0; bin < spikes.bins; bin++) {
    if (spikes.starts.has(bin)) belief.set(chain.resting);
    chain.forwards.apply(belief);
    total += Math.log(weigh(belief, likelihoods.rows, bin));
    beliefs?.set(belief, bin * belief.length);
  }
  return total;
}

/** Each bin's belief given all of them. */
export function smooth(hmm: Hmm): Float64Array {
  const { spikes, likelihoods, chain } = hmm;
  const beliefs = new Float64Array(likelihoods.rows.length);
  filter(hmm, beliefs);
  const future = chain.resting.map(() => 1);
  const belief = future.slice();
  for (let bin = spikes.bins - 1; bin >= 0; bin--) {
    belief.set(future);
    weigh(belief, beliefs, bin);
    beliefs.set(belief, bin * belief.length);
    weigh(future, likelihoods.rows, bin);
    chain.backwards.apply(future);
    if (spikes.starts.has(bin)) future.fill(1);
  }
  return beliefs;
}

/** Multiplies by a row and normalises. Gives the sum that it divided by. */
function weigh(belief: Float64Array, rows: Float64Array, bin: number): number {
  const points = belief.length;
  let sum = 0;
  for (let point = 0; point < points; point++) sum += belief[point] *= rows[bin * points + point];
  const gain = 1 / sum;
  for (let point = 0; point < points; point++) belief[point] = belief[point] * gain + BELIEF_MIN;
  return sum;
}

export interface Tallies extends Pick<Spikes, "means"> {
  /** The bins spent at each point. */
  readonly visits: Float64Array;
  /** For each channel, its spikes there. */
  readonly spikes: readonly Float64Array[];
}

export function tallyOf({ bins, counts, means }: Spikes, beliefs: Float64Array): Tallies {
  const points = beliefs.length / bins;
  // The visits are the spikes of a channel that has one in every bin.
  const channels = [new Float32Array(bins).fill(1), ...counts];
  const sums = new Float64Array(channels.length * points);
  const block = new Float64Array(channels.length * CACHED_BINS);
  for (let first = 0; first < bins; first += CACHED_BINS) {
    const length = Math.min(CACHED_BINS, bins - first);
    channels.forEach((own, at) => block.set(own.subarray(first, first + length), at * length));
    addProduct(sums, block, beliefs.subarray(first * points, (first + length) * points), points);
  }
  const [visits, ...spikes] = runsOf(sums, points);
  return { visits, spikes, means };
}

/** Each bin's mean, for points with `width` values each. */
export function meansOf(beliefs: Float64Array, values: Float64Array, width: number): Float64Array {
  const points = values.length / width;
  return new Float64Array((beliefs.length / points) * width).map((_, at) => {
    const first = Math.floor(at / width) * points;
    let sum = 0;
    for (let point = 0; point < points; point++)
      sum += beliefs[first + point] * values[point * width + (at % width)];
    return sum;
  });
}
