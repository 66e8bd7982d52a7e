import { Counter, Matrix, Scalar, Vector } from "../../core/arena";
import { Biquads } from "../../core/biquads";
import { dotOf } from "../../core/rows";
import { Framing } from "../framing";
import { Eigen, decompose, logarithmOf } from "./symmetric";

@unmanaged
export class Band {
  /** Of products: a whole matrix for each bin. */
  readonly sums: Matrix<f32>;
  /** β, as the symmetric matrix that a logarithm is multiplied by, entry by entry. */
  readonly weights: Matrix<f32>;
  /** The domain's mean M, and M^(−α/2). */
  readonly mean: Matrix<f32>;
  readonly transport: Matrix<f32>;
  /** The window's. */
  readonly covariance: Matrix<f32>;
}

@unmanaged
export class Gopsa {
  readonly framing: Framing;
  readonly bank: Biquads;
  readonly bands: Vector<Band>;
  /** From a mean product to the covariance. Transport heads for the identity, so its unit matters. */
  readonly gain: Scalar<f32>;
  readonly intercept: Scalar<f32>;
  /** The windows of the calibration that is under way, and their mean prediction with no transport. */
  readonly seen: Scalar<i32>;
  readonly plain: Scalar<f32>;
  readonly alpha: Scalar<f32>;
  readonly unreached: Counter;
  readonly eigen: Eigen;
  readonly work: Matrix<f32>;
  readonly spare: Matrix<f32>;
  readonly root: Matrix<f32>;
  readonly row: Vector<f32>;
}

/** β · uvec log S. The matrix may be `work`, which it uses. */
export function predictFrom(own: Gopsa, band: Band, matrix: Matrix<f32>): f32 {
  decompose(own.eigen, matrix);
  logarithmOf(own.work, own.eigen);
  return dotOf(own.work.data, band.weights.data, own.work.rows * own.work.columns);
}
