// Folds the whitening into each waveform: its filter is C⁻¹w, where C is the covariance of the noise.
import { Matrix } from "ml-matrix";
import { factor, solveFactored } from "../../../math/doubles.ts";
import { dot, times } from "../../../math/statistics.ts";
import { inverseRoot, rowVectors } from "../../../math/symmetric.ts";
import { concatenated } from "../../../math/vectors.ts";
import { WHITENER_TAPS } from "../../../model/stages/peeler.ts";
import type { Covariance } from "./noise.ts";
import type { Run, Shape } from "./shapes.ts";

/** White noise of this share of the variance between samples is assumed, and this much from rounding. */
const FLOOR_SHARE = 0.003;
const ROUNDING_VARIANCE = 0.25;
/** So is an offset of this share of the variance, which stands for hum, if every waveform has this many SDs. */
const OFFSET_SHARE = 0.1;
const AMPLITUDE_TO_SPARE = 6;
/** The shares of a burst's power that are tried. Each margin must keep this many SDs, or this share of what it had. */
const BURST_SHARES = [1, 0.4, 0.15, 0.06, 0.025];
const AMPLE = 5.5;
const KEPT_SHARE = 0.9;
/** The noise is taken for larger if a waveform would have more SDs than the kernel's 16 bits have room for. */
const AMPLITUDE_MAX = 200;

export interface Filter {
  /** One matched channel after another. Its output on noise has an SD of at most 1. */
  readonly taps: Float64Array;
  /** Its output on a spike of the usual size. */
  readonly amplitude: number;
  /** For each reviewed channel, a filter over all of them whose output is white, with an SD of at most 1. */
  readonly whiteners: readonly Float64Array[];
}

export interface Noise {
  readonly calm: Covariance;
  /** If the group often has bursts of noise. */
  readonly bursts: Covariance | undefined;
}

export function fitFilters(shapes: readonly Shape[], noise: Noise): Filter[] {
  const plain = filtersFor(shapes, noise, 0, 0);
  const canSpare = plain.every(({ amplitude }) => amplitude >= AMPLITUDE_TO_SPARE);
  const offsetShare = canSpare ? OFFSET_SHARE : 0;
  let filters = canSpare ? filtersFor(shapes, noise, offsetShare, 0) : plain;
  const margins = noise.bursts ? marginsOf(shapes, filters) : [];
  for (const share of noise.bursts ? BURST_SHARES : []) {
    const tried = filtersFor(shapes, noise, offsetShare, share);
    const isBorne = (margin: number, at: number): boolean =>
      margin >= Math.min(AMPLE, KEPT_SHARE * margins[at]);
    if (!marginsOf(shapes, tried).every(isBorne)) continue;
    filters = tried;
    break;
  }
  const gain = Math.min(AMPLITUDE_MAX / Math.max(...filters.map(({ amplitude }) => amplitude)), 1);
  return filters.map(({ taps, amplitude, whiteners }) => ({
    taps: taps.map((tap) => gain * tap),
    whiteners: whiteners.map((own) => own.map((tap) => gain * tap)),
    amplitude: gain * amplitude,
  }));
}

/** The start of a shape on some channels, end to end. */
function headOf({ first, heads }: Shape, run: Run, length: number): Float64Array {
  return concatenated(
    times(
      run.count,
      (at) => heads[run.first + at - first]?.subarray(0, length) ?? new Float64Array(length),
    ),
  );
}

function filtersFor(
  shapes: readonly Shape[],
  { calm, bursts }: Noise,
  offsetShare: number,
  burstShare: number,
): Filter[] {
  const lowerOf = (run: Run, length: number): Float64Array => {
    const size = run.count * length;
    const matrix = calm.addTo(new Float64Array(size ** 2), run, 1);
    if (burstShare > 0) bursts?.addTo(matrix, run, burstShare);
    for (let row = 0; row < size; row++) {
      const channel = run.first + Math.floor(row / length);
      const [variance, next] = calm.between(channel, channel).subarray(calm.length - 1);
      matrix[row * size + row] += FLOOR_SHARE * 2 * (variance - next) + ROUNDING_VARIANCE;
      for (let at = row - (row % length); at <= row; at++)
        matrix[row * size + at] += offsetShare * variance;
    }
    factor(matrix, size);
    return matrix;
  };
  let last: { run: Run; lower: Float64Array } | undefined;
  return shapes.map((shape) => {
    const run = shape.matched;
    if (last?.run.first !== run.first || last.run.count !== run.count)
      last = { run, lower: lowerOf(run, calm.length) };
    const head = headOf(shape, run, calm.length);
    const taps = solveFactored(last.lower, head);
    const amplitude = Math.sqrt(dot(taps, head)) || 1;
    return {
      taps: taps.map((tap) => tap / amplitude),
      amplitude,
      whiteners: whitenersOf(lowerOf(shape.reviewed, WHITENER_TAPS), shape.reviewed.count),
    };
  });
}

/** The rows of the precision matrix for each channel's newest sample, made uncorrelated. */
function whitenersOf(lower: Float64Array, channels: number): Float64Array[] {
  const newest = times(channels, (channel) => (channel + 1) * WHITENER_TAPS - 1);
  const rows = newest.map((at) =>
    solveFactored(lower, new Float64Array(channels * WHITENER_TAPS).fill(1, at, at + 1)),
  );
  const block = new Matrix(rows.map((row) => newest.map((at) => row[at])));
  return rowVectors(inverseRoot(block).mmul(new Matrix(rows)));
}

/** In SDs: each waveform's distance from nothing, and from each one before it. */
function marginsOf(shapes: readonly Shape[], filters: readonly Filter[]): number[] {
  return filters.flatMap(({ taps, amplitude }, at) => {
    const { matched } = shapes[at];
    const distances = shapes.slice(0, at).map((other, before) => {
      const shared = 2 * amplitude * dot(taps, headOf(other, matched, taps.length / matched.count));
      return Math.sqrt(Math.max(amplitude ** 2 + filters[before].amplitude ** 2 - shared, 0));
    });
    return [amplitude, ...distances];
  });
}
