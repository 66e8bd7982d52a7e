// Isolation distance, after Harris, Hirase, Leinekugel, Henze and Buzsáki 2001.
import { Matrix, covariance, inverse } from "ml-matrix";
import { dot, quantile } from "../math/statistics.ts";
import { rowVectors } from "../math/symmetric.ts";

/** Keeps the covariance of features that do not vary invertible. */
const RIDGE = 1e-9;

/**
 * The squared Mahalanobis distance from a unit's centre within which as many other spikes lie as it has itself.
 * It is undefined for a unit with more spikes than all the others, or with too few for a covariance.
 */
export function isolationDistanceOf(
  features: readonly Float64Array[],
  labels: readonly number[],
  unit: number,
): number | undefined {
  const own = features.filter((_, at) => labels[at] === unit);
  const others = features.filter((_, at) => labels[at] !== unit);
  if (own.length > others.length || own.length <= features[0].length) return undefined;
  const points = new Matrix(own);
  const centre = Float64Array.from(points.mean("column"));
  const precision = rowVectors(
    inverse(covariance(points).add(Matrix.eye(centre.length).mul(RIDGE))),
  );
  const [distances, step] = [new Float64Array(others.length), centre.slice()];
  others.forEach((point, index) => {
    for (let at = 0; at < step.length; at++) step[at] = point[at] - centre[at];
    for (let at = 0; at < step.length; at++)
      distances[index] += step[at] * dot(precision[at], step);
  });
  return quantile(distances, (own.length - 0.5) / others.length);
}
