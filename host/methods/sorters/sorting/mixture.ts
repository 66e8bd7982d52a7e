// A mixture of Gaussians that share one diagonal covariance, no smaller than the noise's, with a broad
// background for strays.
import type { Random } from "../../../math/random.ts";
import { sumOf, variance } from "../../../math/statistics.ts";
import { maxBy } from "../../../math/vectors.ts";

const ITERATIONS = 40;
/** Iteration stops at this gain in log likelihood for each point. */
const TOLERANCE = 2e-4;
/** A component adds nothing to a point at this squared distance. */
const FAR = 50;
const BACKGROUND_SHARE = 0.01;
/** The background's SD, over that of all points. */
const BACKGROUND_WIDTH = 3;

interface Components {
  readonly means: readonly Float64Array[];
  readonly shares: readonly number[];
  readonly variances: Float64Array;
}

export interface Mixture extends Components {
  readonly logLikelihood: number;
  /** Each point's likeliest component, or −1 for the background. */
  readonly labels: Int32Array;
}

export function fitMixture(
  points: readonly Float64Array[],
  components: number,
  random: Random,
): Mixture {
  const totals = points[0].map((_, axis) =>
    Math.max(variance(points.map((point) => point[axis])), 1),
  );
  const single = { means: [points[0]], shares: [1], variances: totals };
  const [centre] = step(points, single, new Float64Array(points.length)).means;
  const wide = totals.map((total) => BACKGROUND_WIDTH ** 2 * total);
  const height = BACKGROUND_SHARE * densityScale(wide);
  const background = Float64Array.from(
    points,
    (point) => height * Math.exp(-distanceSquared(point, centre, wide) / 2),
  );

  const means = spreadMeans(points, components, random);
  const variances = totals.map((total) => Math.max(total / components, 1));
  let fit = step(points, { means, shares: means.map(() => 1 / components), variances }, background);
  for (let iteration = 1; iteration < ITERATIONS; iteration++) {
    const before = fit.logLikelihood;
    fit = step(points, fit, background);
    if (fit.logLikelihood - before < TOLERANCE * points.length && iteration > 8) break;
  }
  return fit;
}

export function distanceSquared(
  one: Float64Array,
  other: Float64Array,
  variances?: Float64Array,
): number {
  let sum = 0;
  for (let axis = 0; axis < one.length; axis++) {
    const difference = one[axis] - other[axis];
    sum += (difference * difference) / (variances ? variances[axis] : 1);
  }
  return sum;
}

function densityScale(variances: Float64Array): number {
  return variances.reduce((product, value) => product / Math.sqrt(value), 1);
}

/** As in k-means++, each the best of a few draws. */
function spreadMeans(
  points: readonly Float64Array[],
  count: number,
  random: Random,
): Float64Array[] {
  const means = [points[random.below(points.length)]];
  let distances = points.map((point) => distanceSquared(point, means[0]));
  while (means.length < count) {
    const draws = Array.from({ length: 4 }, () => {
      let rest = random.uniform() * sumOf(distances);
      const mean = points.find((_, index) => (rest -= distances[index]) <= 0) ?? points[0];
      const left = points.map((point, at) => Math.min(distances[at], distanceSquared(point, mean)));
      return { mean, left };
    });
    const best = maxBy(draws, ({ left }) => -sumOf(left));
    means.push(best.mean);
    distances = best.left;
  }
  return means;
}

/** One round of expectation and maximisation. The likelihood and labels are those before it. */
function step(
  points: readonly Float64Array[],
  { means, shares, variances }: Components,
  background: Float64Array,
): Mixture {
  const axes = variances.length;
  const scale = (1 - BACKGROUND_SHARE) * densityScale(variances);
  const heights = new Float64Array(shares).map((share) => share * scale);
  const precisions = variances.map((value) => 1 / value);
  const sums = means.map(() => new Float64Array(axes));
  const squares = new Float64Array(axes);
  const counts = new Float64Array(means.length).fill(1e-9);
  const densities = new Float64Array(means.length);
  const labels = new Int32Array(points.length).fill(-1);
  let logLikelihood = 0;
  for (let index = 0; index < points.length; index++) {
    const point = points[index];
    let total = background[index] + 1e-300;
    let best = total;
    for (let component = 0; component < means.length; component++) {
      const mean = means[component];
      let distance = 0;
      for (let axis = 0; axis < axes; axis++) {
        const difference = point[axis] - mean[axis];
        distance += difference * difference * precisions[axis];
      }
      const density = distance < FAR ? heights[component] * Math.exp(-distance / 2) : 0;
      densities[component] = density;
      total += density;
      if (density <= best) continue;
      best = density;
      labels[index] = component;
    }
    logLikelihood += Math.log(total);
    for (let component = 0; component < means.length; component++) {
      if (densities[component] === 0) continue;
      const weight = densities[component] / total;
      const own = sums[component];
      counts[component] += weight;
      for (let axis = 0; axis < axes; axis++) {
        own[axis] += weight * point[axis];
        squares[axis] += weight * point[axis] * point[axis];
      }
    }
  }
  const count = sumOf(counts);
  const explained = (axis: number): number =>
    sums.reduce((sum, own, at) => sum + own[axis] ** 2 / counts[at], 0);
  return {
    means: sums.map((sum, component) => sum.map((value) => value / counts[component])),
    shares: Array.from(counts, (value) => value / count),
    variances: squares.map((square, axis) => Math.max((square - explained(axis)) / count, 1)),
    logLikelihood,
    labels,
  };
}
