// Decides how many cells a set of aligned spikes comes from. Splitting and merging both ask this.
import type { Random } from "../../../math/random.ts";
import { clamp, dot, quantile, variance } from "../../../math/statistics.ts";
import type { Snippets } from "../snippets.ts";
import { featuresOf } from "./features.ts";
import { type Mixture, distanceSquared, fitMixture } from "./mixture.ts";

const COMPONENTS_MAX = 5;
const MEMBERS_MIN = 10;
/** A further component must add this much log likelihood, and this much for each spike. */
const COMPONENT_COST = 5;
const COMPONENT_COST_EACH = 0.004;
/**
 * Two components are two cells if they are this many of their SDs apart. Where noise alone
 * blurs them, little is needed. But a cell that varies evenly in size or shape also fits as two,
 * some 3.4 SDs apart, so more is needed where that could be the cause.
 */
const APART_IN_NOISE = 2.1;
const APART_ANYHOW = 4;
/**
 * Spikes that were timed against one waveform look more alike than they are. So a split is tried at
 * less, and merged again unless its parts move apart once each has its own waveform.
 */
export const APART_ON_TRIAL = 1.7;
const COEXISTING_SHARE = 0.7;

/** For each spike, a label that it shares with the others of its cell, or −1 for a stray. */
export function divide(
  snippets: Snippets,
  times: readonly number[],
  length: number,
  random: Random,
  {
    hint,
    least = APART_IN_NOISE,
  }: { hint?: Float64Array | undefined; least?: number | undefined } = {},
): Int32Array {
  const points = featuresOf(snippets, length, random, hint);
  const isNoise = points[0].length === 1 && variance(points.map(([amplitude]) => amplitude)) < 3;
  if (isNoise || points.length < 2 * MEMBERS_MIN) return new Int32Array(points.length);

  const mixture = bestMixture(points, random);
  const members = mixture.means.map((_, component) =>
    times.filter((_, index) => mixture.labels[index] === component),
  );
  const cellOf = members.map(({ length }, component) => (length < MEMBERS_MIN ? -1 : component));
  for (let one = 0; one < cellOf.length; one++) {
    for (let other = 0; other < one; other++) {
      const [from, to] = [cellOf[one], cellOf[other]];
      if (from < 0 || to < 0 || areApart(mixture, members, [one, other], least)) continue;
      cellOf.forEach((cell, component) => (cellOf[component] = cell === from ? to : cell));
    }
  }
  return mixture.labels.map((component) => cellOf[component] ?? -1);
}

/** The snippets of each cell, without the strays. */
export function partition(
  snippets: Snippets,
  times: readonly number[],
  length: number,
  random: Random,
  least?: number,
): Snippets[] {
  const labels = divide(snippets, times, length, random, { least });
  const kinds = [...new Set(labels)].filter((label) => label >= 0);
  return kinds.map((kind) => snippets.where((index) => labels[index] === kind));
}

function bestMixture(points: readonly Float64Array[], random: Random): Mixture {
  const cost = COMPONENT_COST + COMPONENT_COST_EACH * points.length;
  const worth = ({ logLikelihood, means }: Mixture): number => logLikelihood - cost * means.length;
  let best = fitMixture(points, 1, random);
  // Three cells can fit no better as two than as one, so the search goes two past the best.
  for (let count = 2; count <= Math.min(best.means.length + 2, COMPONENTS_MAX); count++) {
    const mixture = fitMixture(points, count, random);
    if (worth(mixture) > worth(best)) best = mixture;
  }
  return best;
}

function areApart(
  { means, variances }: Mixture,
  times: readonly number[][],
  [one, other]: [number, number],
  least: number,
): boolean {
  const [first, second] = [means[one], means[other]];
  const distance = Math.sqrt(distanceSquared(first, second));
  const deviations = Math.sqrt(distanceSquared(first, second, variances));
  const cosine = dot(first, second) / Math.sqrt(dot(first, first) * dot(second, second));
  const hasDrifted = !coexist(times[one], times[other]);
  if (hasDrifted && (cosine > 0.95 || deviations < 2 * APART_ANYHOW)) return false;

  const widthDoubt = (distance / deviations - 1.15) / 0.4;
  const sizeDoubt = (((first[0] - second[0]) / distance) ** 2 - 0.5) / 0.3;
  const doubt = clamp(Math.max(widthDoubt, sizeDoubt), 0, 1);
  return (
    deviations >= (doubt > 0 ? APART_IN_NOISE + doubt * (APART_ANYHOW - APART_IN_NOISE) : least)
  );
}

/** Whether most spikes of one kind come while the other kind is firing too. Stages of a drift do not. */
export function coexist(first: readonly number[], second: readonly number[]): boolean {
  const shareWithin = (times: readonly number[], others: readonly number[]): number => {
    const [start, end] = [0.02, 0.98].map((share) => quantile(Float64Array.from(others), share));
    return times.filter((time) => time >= start && time <= end).length / times.length;
  };
  return Math.max(shareWithin(first, second), shareWithin(second, first)) >= COEXISTING_SHARE;
}
