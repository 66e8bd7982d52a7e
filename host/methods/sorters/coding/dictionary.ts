// Convolutional dictionaries in float64. Filters and signals hold their channels frame after frame.
import { addScaled, dot, normalise } from "../../../math/statistics.ts";

const POWER_STEPS = 8;
/** For what lies between the frequencies tried, and for filters that go on changing. */
const BOUND_MARGIN = 1.1;

export interface Dictionary {
  readonly channels: number;
  readonly filters: readonly Float64Array[];
}

/** From one channel after another. */
export function interleave(values: Float64Array, channels: number): Float64Array {
  const length = values.length / channels;
  return values.map((_, at) => values[(at % channels) * length + Math.floor(at / channels)]);
}

export function deinterleave(values: Float64Array, channels: number): Float64Array {
  return interleave(values, values.length / channels);
}

/** target[start + k] += factor · source[k]. */
export function addAt(
  target: Float64Array,
  start: number,
  source: Float64Array,
  factor: number,
): void {
  for (let index = 0; index < source.length; index++)
    target[start + index] += factor * source[index];
}

/** FISTA's: mₜ = (sₜ₋₁ − 1) / sₜ, for the point that follows each step. */
export function momentaOf(steps: number): Float64Array {
  let before = 1;
  return new Float64Array(steps).map(() => {
    const next = (1 + Math.sqrt(1 + 4 * before ** 2)) / 2;
    const momentum = (before - 1) / next;
    before = next;
    return momentum;
  });
}

/** L, above the top eigenvalue of HᵀH for any length of signal: by power iteration at each frequency. */
export function boundOf({ channels, filters }: Dictionary): number {
  const taps = filters[0].length / channels;
  const turn = Float64Array.from({ length: 4 * taps }, (_, at) =>
    Math.cos((Math.PI * at) / (2 * taps)),
  );
  let most = 0;
  for (let bin = 0; bin <= 2 * taps; bin++) {
    // A complex column h acts as the two real ones (re, im) and (−im, re).
    const columns = filters.flatMap((filter) => {
      const [own, turned] = [0, 1].map(() => new Float64Array(2 * channels));
      for (let at = 0; at < filter.length; at++) {
        const angle = bin * Math.floor(at / channels);
        own[at % channels] += filter[at] * turn[angle % turn.length];
        own[channels + (at % channels)] += filter[at] * turn[(angle + taps) % turn.length];
      }
      own.forEach(
        (value, at) => (turned[(at + channels) % own.length] = at < channels ? value : -value),
      );
      return [own, turned];
    });
    most = Math.max(most, topEigenvalue(columns));
  }
  return BOUND_MARGIN * most;
}

/** Of Σ c cᵀ. */
function topEigenvalue(columns: readonly Float64Array[]): number {
  let vector = columns
    .reduce((one, other) => (dot(other, other) > dot(one, one) ? other : one))
    .slice();
  let value = normalise(vector);
  for (let step = 0; step < POWER_STEPS; step++) {
    const next = new Float64Array(vector.length);
    for (const column of columns) addScaled(next, column, dot(column, vector));
    value = normalise(next);
    vector = next;
  }
  return value;
}
