// Symmetric matrices.
import { EigenvalueDecomposition, Matrix } from "ml-matrix";

export function inverseRoot(matrix: Matrix): Matrix {
  const { realEigenvalues, eigenvectorMatrix: axes } = new EigenvalueDecomposition(matrix, {
    assumeSymmetric: true,
  });
  return axes
    .mmul(Matrix.diag(realEigenvalues.map((value) => value ** -0.5)))
    .mmul(axes.transpose());
}

/** The eigenvectors and their eigenvalues, the largest first. */
export function principalAxes(matrix: Matrix): { axis: number[]; variance: number }[] {
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(matrix, {
    assumeSymmetric: true,
  });
  return realEigenvalues
    .map((variance, at) => ({ axis: eigenvectorMatrix.getColumn(at), variance }))
    .reverse();
}
