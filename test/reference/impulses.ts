// The mean of an impulse under a mixture of Gaussians whose first component is the background.
import type { Component } from "../../host/methods/sorters/gcsc/mixture.ts";

/** For an error e: the chance that it is not the background's, and what it holds beyond that. */
export function impulseOf(
  mixture: readonly Component[],
  error: number,
): { score: number; size: number } {
  const densities = mixture.map(
    ({ share, mean, variance }) =>
      (share / Math.sqrt(variance)) * Math.exp(-((error - mean) ** 2) / (2 * variance)),
  );
  const sum = densities.reduce((total, density) => total + density);
  const size = mixture.reduce(
    (total, { mean, variance }, at) =>
      total + (densities[at] / sum) * (error - ((error - mean) * mixture[0].variance) / variance),
    0,
  );
  return { score: 1 - densities[0] / sum, size };
}
