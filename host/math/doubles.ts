// Float64 matrices by the host's kernels, which are several times as fast as loops here.
import { workspaceOf } from "./host-machine.ts";

/** The kernel's list of terms takes this many doubles for each row of the right factor. */
const TERM_DOUBLES = 2;

/**
 * target += left · right, each row after row, where `target` and `right` have so many columns, and `left`
 * may have room to spare. All three are copied, so a long product is best taken in parts that stay in the
 * cache. That gives the same bits.
 */
export function addProduct(
  target: Float64Array,
  left: Float64Array,
  right: Float64Array,
  columns: number,
): void {
  const inner = right.length / columns;
  const rightAt = target.length;
  const leftAt = rightAt + right.length;
  const termsAt = leftAt + left.length;
  const { doubles, kernels } = workspaceOf(8 * (termsAt + TERM_DOUBLES * inner));
  doubles.set(target);
  doubles.set(right, rightAt);
  doubles.set(left, leftAt);
  const rows = target.length / columns;
  kernels.addDoubleProduct(0, 8 * leftAt, 8 * rightAt, rows, inner, columns, 8 * termsAt);
  target.set(doubles.subarray(0, target.length));
}

/** Overwrites the lower triangle of A with L, where A = L Lᵀ. */
export function factor(matrix: Float64Array, size: number): void {
  const { doubles, kernels } = workspaceOf(8 * matrix.length);
  doubles.set(matrix);
  kernels.factorDoubles(0, size);
  matrix.set(doubles.subarray(0, matrix.length));
}

/** Solves L Lᵀ x = b, given what `factor` has left. */
export function solveFactored(lower: Float64Array, wanted: Float64Array): Float64Array {
  const size = wanted.length;
  const solution = wanted.slice();
  for (let row = 0; row < size; row++) {
    let rest = solution[row];
    for (let at = 0; at < row; at++) rest -= lower[row * size + at] * solution[at];
    solution[row] = rest / lower[row * size + row];
  }
  for (let row = size - 1; row >= 0; row--) {
    const value = (solution[row] /= lower[row * size + row]);
    for (let at = 0; at < row; at++) solution[at] -= lower[row * size + at] * value;
  }
  return solution;
}
