// A history is a matrix with a column for each bin, the newest first.
import { Matrix, Place, Vector } from "../core/arena";
import { combine } from "../core/combination";
import { addRow, clearRow, copyRow, keepRow } from "../core/rows";

/** Every float of state is held to this size. No fitted model comes near it. */
export const KEPT_MAX: f32 = 1e6;

export function push(history: Matrix<f32>, newest: Place): void {
  copyRow(history.address(1), history.address(0), history.rows * (history.columns - 1));
  keepRow(history.address(0), newest, history.rows, KEPT_MAX);
}

/** Σₗ ψₗ y(t − l), where y(t − 1) is the newest column. */
export function filterPast(target: Place, basis: Vector<f32>, history: Matrix<f32>): void {
  combine<f32>(target, basis.data, history);
}

/** Σₗ ψₗ y(t + l), where y(t + L) is the newest column. */
export function filterFuture(target: Place, basis: Vector<f32>, history: Matrix<f32>): void {
  clearRow(target, history.rows);
  for (let lag = 0; lag < basis.length; lag++)
    addRow(target, history.address(basis.length - 1 - lag), history.rows, basis[lag]);
}
