// Functions of positive definite matrices. A column is padded with zeros to whole vectors.
import { Counter, Matrix, Vector } from "../../core/arena";
import { combine } from "../../core/combination";
import { Curve, bend } from "../../core/curves";
import { atLeast } from "../../core/reals";
import { turnRows } from "../../core/rotation";
import { addRow, clearRow, copyRow, dotOf, rescale } from "../../core/rows";

const SWEEPS_MAX = 12;
/** Squared cosines between two columns. The first is left alone. */
const NEGLIGIBLE: f32 = 1e-11;
/** Jacobi's method converges quadratically, so a sweep that met nothing above this is the last. */
const SETTLED: f32 = 1e-5;
const EIGENVALUE_MIN: f32 = 1e-20;

/** A = Σ v vᵀ over orthogonal columns v, each of which has |v|² for its eigenvalue. */
@unmanaged
export class Eigen {
  readonly columns: Matrix<f32>;
  readonly values: Vector<f32>;
  /** What a function makes of each eigenvalue, and one row's factors. */
  readonly images: Vector<f32>;
  readonly factors: Vector<f32>;
  readonly capped: Counter;
}

/** Cholesky's factor, whose columns one-sided Jacobi rotations then make orthogonal. */
export function decompose(eigen: Eigen, matrix: Matrix<f32>): void {
  copyRow(eigen.columns.data, matrix.data, matrix.rows * matrix.columns);
  factor(eigen.columns);
  let sweeps = 0;
  while (sweeps < SWEEPS_MAX && !sweep(eigen)) sweeps++;
  if (sweeps == SWEEPS_MAX) eigen.capped.add(1);
  measure(eigen);
}

export function logarithmOf(target: Matrix<f32>, eigen: Eigen): void {
  takeLogarithms(eigen);
  compose(target, eigen);
}

export function powerOf(target: Matrix<f32>, eigen: Eigen, exponent: f32): void {
  const images = eigen.images;
  takeLogarithms(eigen);
  rescale(images.data, images.data, images.length, exponent, 0);
  bend(images.data, images.length, Curve.Exp);
  compose(target, eigen);
}

/** target ← outer · inner · outer. The target may be `inner`. */
export function sandwich(
  target: Matrix<f32>,
  outer: Matrix<f32>,
  inner: Matrix<f32>,
  spare: Matrix<f32>,
): void {
  for (let column = 0; column < target.columns; column++)
    combine<f32>(spare.address(column), outer.address(column), inner);
  for (let column = 0; column < target.columns; column++)
    combine<f32>(target.address(column), spare.address(column), outer);
}

function factor(matrix: Matrix<f32>): void {
  for (let pivot = 0; pivot < matrix.columns; pivot++) {
    const column = matrix.address(pivot);
    const size = sqrt<f32>(atLeast<f32>(matrix.get(pivot, pivot), EIGENVALUE_MIN));
    clearRow(column, pivot);
    rescale(column, column, matrix.rows, 1 / size, 0);
    for (let later = pivot + 1; later < matrix.columns; later++)
      addRow(matrix.address(later), column, matrix.rows, -matrix.get(later, pivot));
  }
}

function measure(eigen: Eigen): void {
  const columns = eigen.columns;
  clearRow(eigen.values.data, eigen.values.length);
  for (let index = 0; index < columns.columns; index++) {
    const square = dotOf(columns.address(index), columns.address(index), columns.rows);
    eigen.values[index] = atLeast<f32>(square, EIGENVALUE_MIN);
  }
}

/**
 * Turns every pair once, and gives whether that is enough. Pairs with one sum of indices share no
 * column, so taking them together lets a processor overlap their roots and divisions.
 */
function sweep(eigen: Eigen): bool {
  const size = eigen.columns.columns;
  let isSettled = true;
  measure(eigen);
  for (let sum = 1; sum <= 2 * size - 3; sum++) {
    for (let first = max(sum - size + 1, 0); 2 * first < sum; first++)
      if (inline.always(turn(eigen, first, sum - first)) > SETTLED) isSettled = false;
  }
  return isSettled;
}

/** Makes two columns orthogonal. Gives the squared cosine that they had. */
function turn(eigen: Eigen, first: i32, second: i32): f32 {
  const columns = eigen.columns;
  const values = eigen.values;
  const overlap = dotOf(columns.address(first), columns.address(second), columns.rows);
  const square = (overlap / values[first]) * (overlap / values[second]);
  if (!(square > NEGLIGIBLE)) return 0;
  const ratio = (values[second] - values[first]) / (2 * overlap);
  const root = sqrt<f32>(1 + ratio * ratio);
  const tangent: f32 = 1 / (ratio < 0 ? ratio - root : ratio + root);
  const cosine: f32 = 1 / sqrt<f32>(1 + tangent * tangent);
  turnRows(columns.address(first), columns.address(second), columns.rows, cosine, cosine * tangent);
  values[first] -= tangent * overlap;
  values[second] += tangent * overlap;
  return square;
}

function takeLogarithms(eigen: Eigen): void {
  copyRow(eigen.images.data, eigen.values.data, eigen.values.length);
  bend(eigen.images.data, eigen.images.length, Curve.Log);
}

/** Σ f(λ) / λ · v vᵀ. */
function compose(target: Matrix<f32>, eigen: Eigen): void {
  const columns = eigen.columns;
  for (let index = 0; index < columns.columns; index++) eigen.images[index] /= eigen.values[index];
  for (let row = 0; row < columns.columns; row++) {
    for (let index = 0; index < columns.columns; index++)
      eigen.factors[index] = eigen.images[index] * columns.get(row, index);
    combine<f32>(target.address(row), eigen.factors.data, columns);
  }
}
