// A change of low rank as terms u vᵀ, and those as a patch holds them: a scale, u and v, each in Q15.
import { combined } from "../../../math/ridge.ts";
import { addScaled, clamp, runsOf } from "../../../math/statistics.ts";
import { gramMatrix, principalAxes } from "../../../math/symmetric.ts";
import { largestOf } from "../../../math/vectors.ts";
import type { Term } from "./workbench.ts";

const ONE = 32768;
const MOST = 32767;

export function wordsOf({ u, v }: Term): number[] {
  const uScale = MOST / largestOf(u, Number.MIN_VALUE);
  // What is left for the scale and v to make, when u is at its full size.
  const rest = v.map((value) => (value * ONE) / uScale);
  const scale = Math.min(Math.ceil((largestOf(rest, Number.MIN_VALUE) * ONE * ONE) / MOST), MOST);
  const taps = rest.map((value) => clamp((value * ONE * ONE) / scale, -MOST, MOST));
  return [scale, ...u.map((value) => value * uScale), ...taps].map(Math.round);
}

/** What the kernel makes of those words. */
export function termOf([scale, ...words]: readonly number[], channels: number): Term {
  return {
    u: Float64Array.from(words.slice(0, channels), (word) => word / ONE),
    v: Float64Array.from(words.slice(channels), (word) => (word * scale) / (ONE * ONE)),
  };
}

/**
 * The truncated SVD of a change that has a row for each channel. It is taken in time, so no term
 * reaches beyond the filters' taps. The rows are few, so their Gram matrix gives it exactly.
 */
export function leadingTerms(change: Float64Array, channels: number, rank: number): Term[] {
  const rows = runsOf(change, change.length / channels);
  const axes = principalAxes(gramMatrix(rows)).slice(0, rank);
  return axes.map(({ axis }) => ({ u: axis, v: combined(rows, axis) }));
}

export function withTerms(filters: Float64Array, terms: readonly Term[]): Float64Array {
  const sum = filters.slice();
  for (const { u, v } of terms)
    runsOf(sum, sum.length / u.length).forEach((row, at) => addScaled(row, v, u[at]));
  return sum;
}
