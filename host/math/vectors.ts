// Small operations on whole vectors. Each sums in the order of its input.
import { addScaled, dot, normalise, sumOf } from "./statistics.ts";

/** The largest absolute value, or `least` if that is more. */
export function largestOf(values: ArrayLike<number>, least = 0): number {
  for (let at = 0; at < values.length; at++) least = Math.max(least, Math.abs(values[at]));
  return least;
}

/** The first item with the highest score. */
export function maxBy<Item>(items: readonly Item[], scoreOf: (item: Item) => number): Item {
  return items.reduce((best, item) => (scoreOf(item) > scoreOf(best) ? item : best));
}

export function concatenated(parts: readonly ArrayLike<number>[]): Float64Array {
  const whole = new Float64Array(sumOf(parts.map(({ length }) => length)));
  parts.reduce((start, part) => (whole.set(part, start), start + part.length), 0);
  return whole;
}

/** base + factor · step, as a new vector. */
export function plusScaled(base: Float64Array, step: Float64Array, factor: number): Float64Array {
  const sum = base.slice();
  addScaled(sum, step, factor);
  return sum;
}

/** The same vector, scaled in place to a norm of 1. */
export function toUnit(vector: Float64Array): Float64Array {
  normalise(vector);
  return vector;
}

/** The same vector, with its parts along some orthonormal axes taken out in place. */
export function orthogonalise(vector: Float64Array, axes: readonly Float64Array[]): Float64Array {
  for (const axis of axes) addScaled(vector, axis, -dot(vector, axis));
  return vector;
}

/** The top eigenpair of Σ weight · row rowᵀ by power iteration, at right angles to the axes `before`. */
export function leadingAxis(
  rows: readonly Float64Array[],
  start: Float64Array,
  steps: number,
  weights?: Float64Array,
  before: readonly Float64Array[] = [],
): { axis: Float64Array; variance: number } {
  let [axis, variance] = [start, 0];
  for (let step = 0; step < steps; step++) {
    const next = new Float64Array(axis.length);
    rows.forEach((row, at) => addScaled(next, row, (weights?.[at] ?? 1) * dot(row, axis)));
    variance = normalise(orthogonalise(next, before));
    axis = next;
  }
  return { axis, variance };
}
