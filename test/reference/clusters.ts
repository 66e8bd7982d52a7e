// The drifting mean of one cluster, from the equations, with whole matrices.
import { Matrix, inverse, solve } from "ml-matrix";

/** One frame's Σ z u and Σ z u y. */
export interface Frame {
  readonly weight: number;
  readonly sum: readonly number[];
}

/** All the means at once, from the block-tridiagonal system with a flat first prior. */
export function batchMeans(frames: readonly Frame[], scale: Matrix, walk: Matrix): number[][] {
  const size = scale.rows;
  const [precision, tie] = [inverse(scale), inverse(walk)];
  const system = Matrix.zeros(frames.length * size, frames.length * size);
  frames.forEach(({ weight }, at) => {
    const ties = Number(at > 0) + Number(at < frames.length - 1);
    system.setSubMatrix(
      Matrix.mul(precision, weight).add(Matrix.mul(tie, ties)),
      at * size,
      at * size,
    );
    if (at === 0) return;
    system.setSubMatrix(Matrix.mul(tie, -1), at * size, (at - 1) * size);
    system.setSubMatrix(Matrix.mul(tie, -1), (at - 1) * size, at * size);
  });
  const pulls = frames.flatMap(({ sum }) => precision.mmul(Matrix.columnVector(sum)).to1DArray());
  return Matrix.from1DArray(
    frames.length,
    size,
    solve(system, Matrix.columnVector(pulls)).to1DArray(),
  ).to2DArray();
}

export interface Belief {
  readonly mean: Matrix;
  /** P. Without one, the prior is flat. */
  readonly doubt?: Matrix;
}

/** P⁻ = P + Q, P = ((P⁻)⁻¹ + M)⁻¹, and μ = P ((P⁻)⁻¹ μ + b). */
export function filterFrame(
  { mean, doubt }: Belief,
  { weight, sum }: Frame,
  scale: Matrix,
  walk: Matrix,
): Belief {
  const precision = inverse(scale);
  const prior = doubt ? inverse(Matrix.add(doubt, walk)) : Matrix.mul(walk, 0);
  const after = inverse(Matrix.mul(precision, weight).add(prior));
  const pull = precision.mmul(Matrix.columnVector(sum));
  return { mean: after.mmul(prior.mmul(mean).add(pull)), doubt: after };
}

/** u = (ν + D) / (ν + δ²). */
export function nearnessOf(
  point: readonly number[],
  mean: Matrix,
  scale: Matrix,
  freedom: number,
): number {
  const error = Matrix.columnVector(point).sub(mean);
  return (freedom + point.length) / (freedom + error.dot(solve(scale, error)));
}
