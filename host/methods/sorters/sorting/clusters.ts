// A mixture of drifting t-distributions, fitted by EM. Each cluster's mean takes a random walk from frame to frame.
import { Matrix } from "ml-matrix";
import { addScaled, dot, sumOf } from "../../../math/statistics.ts";
import { principalAxes, rowVectors } from "../../../math/symmetric.ts";
import { distanceSquared } from "./mixture.ts";

/** ν, the degrees of freedom. The kernel has the same. */
export const FREEDOM = 7;
/** Beside the noise's 1. */
const SCALE_MIN = 0.25;
/** A spike that is less likely than this to be a cluster's adds nothing to it. */
const CHANCE_MIN = 1e-4;
/** A squared Mahalanobis distance at which a point is not a cluster's. */
const FAR = 300;

/** Features are in SDs of the noise. */
export interface Points {
  readonly features: readonly Float64Array[];
  readonly frames: readonly number[];
  /** The time of each frame. */
  readonly seconds: readonly number[];
}

export interface Cluster {
  readonly share: number;
  /** Its scale matrix, as eigenvectors and eigenvalues. */
  readonly axes: readonly Float64Array[];
  readonly scales: readonly number[];
  /** One for each frame. */
  readonly means: readonly Float64Array[];
  /** The variance that each feature of its mean gains in a second. */
  readonly wander: number;
}

export interface Mixture {
  readonly clusters: readonly Cluster[];
  /** z: for each cluster, the probability that each point is its own. */
  readonly chances: readonly Float64Array[];
  /** Of the points and of the means' walks, but for a constant. */
  readonly logPosterior: number;
}

/** Starts from a label for each point. There is a cluster for each of `wanders`, and each has a point. */
export function fitClusters(
  points: Points,
  labels: readonly number[],
  wanders: readonly number[],
  rounds: number,
): Mixture {
  const dimensions = points.features[0].length;
  const axes = rowVectors(Matrix.eye(dimensions));
  let clusters = wanders.map((wander, own) => {
    const chances = Float64Array.from(labels, (label) => Number(label === own));
    return refit({ axes, scales: axes.map(() => 1), wander }, points, chances, chances);
  });
  for (let round = 0; ; round++) {
    const { chances, weights, logLikelihood } = expect(clusters, points);
    if (round === rounds) {
      const cost = clusters.reduce((sum, cluster) => sum + walkCostOf(cluster, points.seconds), 0);
      return { clusters, chances, logPosterior: logLikelihood - cost };
    }
    clusters = clusters.map((cluster, own) => refit(cluster, points, chances[own], weights[own]));
  }
}

/** z, and z u with u = (ν + D) / (ν + δ²). */
function expect(
  clusters: readonly Cluster[],
  { features, frames }: Points,
): { chances: Float64Array[]; weights: Float64Array[]; logLikelihood: number } {
  const power = FREEDOM + features[0].length;
  const weights = clusters.map(() => new Float64Array(features.length));
  const chances = clusters.map(({ share, axes, scales, means }, own) => {
    const height = share / Math.sqrt(scales.reduce((product, scale) => product * scale));
    const centres = means.map((mean) => axes.map((axis) => dot(axis, mean)));
    const densities = new Float64Array(features.length);
    for (let index = 0; index < features.length; index++) {
      const [point, centre] = [features[index], centres[frames[index]]];
      // For a point that is far off, a lower bound will do.
      let distance = distanceSquared(point, means[frames[index]]) / scales[0];
      if (distance < FAR) {
        distance = 0;
        for (let at = 0; at < axes.length; at++) {
          const step = dot(axes[at], point) - centre[at];
          distance += (step * step) / scales[at];
        }
      }
      weights[own][index] = power / (FREEDOM + distance);
      densities[index] = height * Math.exp((-power / 2) * Math.log(1 + distance / FREEDOM));
    }
    return densities;
  });
  let logLikelihood = 0;
  features.forEach((_, index) => {
    const sum = chances.reduce((total, own) => total + own[index], Number.MIN_VALUE);
    logLikelihood += Math.log(sum);
    chances.forEach((own, cluster) => (weights[cluster][index] *= own[index] /= sum));
  });
  return { chances, weights, logLikelihood };
}

function refit(
  before: Pick<Cluster, "axes" | "scales" | "wander">,
  points: Points,
  chances: Float64Array,
  weights: Float64Array,
): Cluster {
  const means = smoothMeans(before, points, weights);
  const dimensions = means[0].length;
  // As many spikes of noise alone as there are features keep a rare cluster's matrix sound.
  const rows = rowVectors(Matrix.eye(dimensions).mul(dimensions));
  const error = new Float64Array(dimensions);
  points.features.forEach((point, index) => {
    if (chances[index] < CHANCE_MIN) return;
    error.set(point);
    addScaled(error, means[points.frames[index]], -1);
    rows.forEach((row, at) => addScaled(row, error, weights[index] * error[at]));
  });
  const count = sumOf(chances);
  const principal = principalAxes(new Matrix(rows).div(count + dimensions));
  return {
    share: count / chances.length,
    axes: principal.map(({ axis }) => axis),
    scales: principal.map(({ variance }) => Math.max(variance, SCALE_MIN)),
    means,
    wander: before.wander,
  };
}

/**
 * The block-tridiagonal solve for the means. The walk is the same in all directions, so on the scale
 * matrix's axes it is one scalar system for each: a filter forwards, and a smoother back.
 */
export function smoothMeans(
  { axes, scales, wander }: Pick<Cluster, "axes" | "scales" | "wander">,
  { features, frames, seconds }: Points,
  weights: Float64Array,
): Float64Array[] {
  const counts = new Float64Array(seconds.length);
  const [sums, means] = [0, 1].map(() => seconds.map(() => new Float64Array(axes.length)));
  features.forEach((point, index) => {
    counts[frames[index]] += weights[index];
    addScaled(sums[frames[index]], point, weights[index]);
  });
  const stepAt = (frame: number): number => wander * (seconds[frame + 1] - seconds[frame]);
  axes.forEach((axis, at) => {
    // In the information form, which can start from a flat prior.
    const precisions = counts.map((count) => count / scales[at]);
    const pulls = sums.map((sum) => dot(axis, sum) / scales[at]);
    for (let frame = 0; frame < seconds.length - 1; frame++) {
      const kept = 1 / (1 + precisions[frame] * stepAt(frame));
      precisions[frame + 1] += kept * precisions[frame];
      pulls[frame + 1] += kept * pulls[frame];
    }
    const last = seconds.length - 1;
    let along = pulls[last] / precisions[last] || 0;
    addScaled(means[last], axis, along);
    for (let frame = last - 1; frame >= 0; frame--) {
      along = (along + stepAt(frame) * pulls[frame]) / (1 + stepAt(frame) * precisions[frame]);
      addScaled(means[frame], axis, along);
    }
  });
  return means;
}

function walkCostOf({ means, wander }: Cluster, seconds: readonly number[]): number {
  return means.slice(1).reduce((sum, mean, frame) => {
    const step = mean.map((value, at) => value - means[frame][at]);
    return sum + dot(step, step) / (2 * wander * (seconds[frame + 1] - seconds[frame]));
  }, 0);
}

/** Each over the unit's count of spikes. */
export interface Quality {
  readonly falseShare: number;
  readonly missedShare: number;
}

/** Over a cluster's own count: the labelled points that are likely others', and the others' that are likely its own. */
export function errorsOf(chances: Float64Array, labels: readonly number[], own: number): Quality {
  const count = Math.max(labels.filter((label) => label === own).length, 1);
  const others = chances.map((chance, index) => (labels[index] === own ? 1 - chance : 0));
  const missed = chances.filter((_, index) => labels[index] !== own);
  return { falseShare: sumOf(others) / count, missedShare: sumOf(missed) / count };
}
