// The nearest change of a low rank, as terms u vᵀ.
import { Matrix } from "ml-matrix";
import { addScaled, dot, runsOf } from "../../../math/statistics.ts";
import { principalAxes } from "../../../math/symmetric.ts";
import type { Term } from "./workbench.ts";

/**
 * The truncated SVD of a change that has a row for each channel. It is taken in time, so no term
 * reaches beyond the filters' taps. The rows are few, so their Gram matrix gives it exactly.
 */
export function leadingTerms(change: Float64Array, channels: number, rank: number): Term[] {
  const rows = runsOf(change, change.length / channels);
  const gram = new Matrix(rows.map((one) => rows.map((other) => dot(one, other))));
  return principalAxes(gram)
    .slice(0, rank)
    .map(({ axis }) => {
      const v = new Float64Array(rows[0].length);
      rows.forEach((row, channel) => addScaled(v, row, axis[channel]));
      return { u: Float64Array.from(axis), v };
    });
}

export function withTerms(filters: Float64Array, terms: readonly Term[]): Float64Array {
  const sum = filters.slice();
  for (const { u, v } of terms)
    runsOf(sum, sum.length / u.length).forEach((row, at) => addScaled(row, v, u[at]));
  return sum;
}
