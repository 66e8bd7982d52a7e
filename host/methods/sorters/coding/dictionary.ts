// Convolutional dictionaries in float64. Filters and signals hold their channels frame after frame.
import { dot } from "../../../math/statistics.ts";
import { leadingAxis, maxBy, plusScaled, toUnit } from "../../../math/vectors.ts";
import type { Cell } from "../sorting/cell.ts";

const POWER_STEPS = 8;
/** For what lies between the frequencies tried, and for filters that go on changing. */
const BOUND_MARGIN = 1.1;
/** The most by which learning may move a cell's usual spike, in SDs of the noise. */
const MOVE_MAX = 0.5;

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
    const start = toUnit(maxBy(columns, (column) => dot(column, column)).slice());
    most = Math.max(most, leadingAxis(columns, start, POWER_STEPS).variance);
  }
  return BOUND_MARGIN * most;
}

/** The cells' own waveforms. */
export function dictionaryOf(cells: readonly Cell[], channels: number): Dictionary {
  return { channels, filters: cells.map(({ waveform }) => interleave(waveform, channels)) };
}

/**
 * The ℓ1 penalty pushes like filters apart. A large spike would then leave enough behind to pass for a
 * small one, so each waveform turns towards its filter only as far as the noise hides.
 */
export function withFilters(cells: readonly Cell[], { filters, channels }: Dictionary): Cell[] {
  return cells.map((cell, unit) => {
    const change = plusScaled(deinterleave(filters[unit], channels), cell.waveform, -1);
    const share = Math.min(MOVE_MAX / (cell.amplitude * Math.sqrt(dot(change, change))), 1);
    return { ...cell, waveform: toUnit(plusScaled(cell.waveform, change, share)) };
  });
}
