// Symmetric matrices.
import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { dot } from "./statistics.ts";

export function decompose(matrix: Matrix): EigenvalueDecomposition {
  return new EigenvalueDecomposition(matrix, { assumeSymmetric: true });
}

export function inverseRoot(matrix: Matrix): Matrix {
  const { realEigenvalues, eigenvectorMatrix: axes } = decompose(matrix);
  const roots = Matrix.diag(realEigenvalues.map((value) => value ** -0.5));
  return axes.mmul(roots).mmul(axes.transpose());
}

/** The eigenvectors and their eigenvalues, the largest first. */
export function principalAxes(matrix: Matrix): { axis: Float64Array; variance: number }[] {
  const { realEigenvalues, eigenvectorMatrix } = decompose(matrix);
  return realEigenvalues
    .map((variance, at) => ({ axis: Float64Array.from(eigenvectorMatrix.getColumn(at)), variance }))
    .reverse();
}

/** The inner product of each row with each. */
export function gramMatrix(rows: readonly Float64Array[]): Matrix {
  return new Matrix(rows.map((one) => rows.map((other) => dot(one, other))));
}

export function rowVectors(matrix: Matrix): Float64Array[] {
  return matrix.to2DArray().map((row) => Float64Array.from(row));
}
