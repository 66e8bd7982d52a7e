// Positive definite matrices under the affine-invariant metric. Each is a flat array, row after row.
import { Matrix } from "ml-matrix";
import { meanRow } from "../../../math/ridge.ts";
import { dot } from "../../../math/statistics.ts";
import { decompose } from "../../../math/symmetric.ts";

export type Square = Float64Array;

const MEAN_ROUNDS_MAX = 50;

function sideOf(matrix: Square): number {
  return Math.round(Math.sqrt(matrix.length));
}

/** Gives the matrix with any function applied to its eigenvalues. */
export function spectrumOf(matrix: Square): (image: (value: number) => number) => Square {
  const side = sideOf(matrix);
  const { realEigenvalues, eigenvectorMatrix } = decompose(Matrix.from1DArray(side, side, matrix));
  const axes = Float64Array.from(eigenvectorMatrix.to1DArray());
  return (image) => {
    const images = realEigenvalues.map((value) => image(value));
    return timesTransposed(
      axes.map((entry, at) => entry * images[at % side]),
      axes,
    );
  };
}

export function powerOf(matrix: Square, exponent: number): Square {
  return spectrumOf(matrix)((value) => value ** exponent);
}

export function logarithmOf(matrix: Square): Square {
  return spectrumOf(matrix)(Math.log);
}

function timesTransposed(left: Square, right: Square): Square {
  const side = sideOf(left);
  const product = new Float64Array(left.length);
  for (let row = 0; row < side; row++) {
    const own = left.subarray(row * side, (row + 1) * side);
    for (let column = 0; column < side; column++)
      product[row * side + column] = dot(own, right, column * side);
  }
  return product;
}

/** outer · inner · outer, of symmetric matrices. */
export function sandwich(outer: Square, inner: Square): Square {
  return timesTransposed(timesTransposed(outer, inner), outer);
}

/** Karcher's, by gradient steps. `tolerance` is on the length of the mean logarithm. */
export function meanOfSquares(matrices: readonly Square[], tolerance: number): Square {
  let [mean, stride, last] = [meanRow(matrices), 1, Infinity];
  for (let round = 0; round < MEAN_ROUNDS_MAX; round++) {
    const [root, inverse] = [0.5, -0.5].map((exponent) => powerOf(mean, exponent));
    const pull = meanRow(matrices.map((own) => logarithmOf(sandwich(inverse, own))));
    const length = Math.sqrt(dot(pull, pull));
    // Far-flung matrices make a whole step overshoot.
    if (length > 0.7 * last) stride *= 0.7;
    mean = sandwich(
      root,
      spectrumOf(pull)((value) => Math.exp(stride * value)),
    );
    if ((last = length) < tolerance) break;
  }
  return mean;
}

/** Each item has a matrix for each band. */
export function meansByBand(items: readonly (readonly Square[])[], tolerance: number): Square[] {
  const bands = items[0].map((_, band) => items.map((own) => own[band]));
  return bands.map((matrices) => meanOfSquares(matrices, tolerance));
}

/** The upper triangle, with what is off the diagonal times √2, which keeps the norm. */
export function unfold(matrix: Square): number[] {
  const side = sideOf(matrix);
  const entries = [];
  for (let row = 0; row < side; row++)
    for (let column = row; column < side; column++)
      entries.push(matrix[row * side + column] * (row === column ? 1 : Math.SQRT2));
  return entries;
}

/** The reverse. */
export function fold(entries: ArrayLike<number>, side: number): Square {
  const matrix = new Float64Array(side * side);
  for (let row = 0, at = 0; row < side; row++)
    for (let column = row; column < side; column++)
      matrix[row * side + column] = matrix[column * side + row] =
        entries[at++] / (row === column ? 1 : Math.SQRT2);
  return matrix;
}
