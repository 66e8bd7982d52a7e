// The law of the noise: a mixture of Gaussians over single samples.

/** Components merge when their variances differ by less than this share of their sum, and their means by as little. */
const MERGE_SHARE = 0.1;
/** A component with less than this many samples is dropped. */
const SAMPLES_MIN = 0.5;

export interface Component {
  readonly share: number;
  readonly mean: number;
  readonly variance: number;
}

/** Puts γ for one error in `chances`, and gives the error's log density but for a constant. */
export function weigherOf(
  mixture: readonly Component[],
): (error: number, chances: Float64Array) => number {
  const heights = mixture.map(({ share, variance }) => Math.log(share) - Math.log(variance) / 2);
  return (error, chances) => {
    let [most, sum] = [-Infinity, 0];
    for (let at = 0; at < mixture.length; at++) {
      chances[at] = heights[at] - (error - mixture[at].mean) ** 2 / (2 * mixture[at].variance);
      most = Math.max(most, chances[at]);
    }
    for (let at = 0; at < mixture.length; at++) sum += chances[at] = Math.exp(chances[at] - most);
    for (let at = 0; at < mixture.length; at++) chances[at] /= sum;
    return most + Math.log(sum);
  };
}

export function logLikelihoodOf(mixture: readonly Component[], errors: Float64Array): number {
  const [weigh, chances] = [weigherOf(mixture), new Float64Array(mixture.length)];
  return errors.reduce((sum, error) => sum + weigh(error, chances), 0);
}

/** One round of EM. `floorOf` gives each component's least variance, without which one would swallow the signal. */
export function refitMixture(
  mixture: readonly Component[],
  errors: Float64Array,
  floorOf: (index: number) => number,
): Component[] {
  const weigh = weigherOf(mixture);
  const [chances, counts, sums, squares] = [0, 1, 2, 3].map(() => new Float64Array(mixture.length));
  for (const error of errors) {
    weigh(error, chances);
    for (let at = 0; at < chances.length; at++) {
      counts[at] += chances[at];
      sums[at] += chances[at] * error;
      squares[at] += chances[at] * error ** 2;
    }
  }
  return Array.from(counts, (count, at) => {
    const mean = sums[at] / count;
    return {
      share: count / errors.length,
      mean,
      variance: Math.max(squares[at] / count - mean ** 2, floorOf(at)),
    };
  }).filter((_, at) => counts[at] >= SAMPLES_MIN);
}

/** Merges the two components that are most alike, if they are alike enough. */
export function mergeClosest(mixture: readonly Component[]): readonly Component[] {
  const pairs = mixture.flatMap((one, at) =>
    mixture.slice(at + 1).map((other) => {
      const difference = Math.abs(one.variance - other.variance) + (one.mean - other.mean) ** 2;
      return { one, other, distance: difference / (one.variance + other.variance) };
    }),
  );
  const [closest] = pairs
    .filter(({ distance }) => distance < MERGE_SHARE)
    .sort((first, second) => first.distance - second.distance);
  if (!closest) return mixture;
  const { one, other } = closest;
  const share = one.share + other.share;
  const blend = (name: "mean" | "variance"): number =>
    (one.share * one[name] + other.share * other[name]) / share;
  const merged = { share, mean: blend("mean"), variance: blend("variance") };
  return mixture.flatMap((component) =>
    component === other ? [] : component === one ? merged : component,
  );
}
