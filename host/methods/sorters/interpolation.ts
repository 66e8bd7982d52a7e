// Values between samples, by the same kernels as on the device.
import { Matrix, solve } from "ml-matrix";
import { TIME_STEPS } from "../../model/ports.ts";
import { REACH } from "../../model/stages/sorter.ts";

const TAPS = 2 * REACH;
/** The kernels have the least error over frequencies up to this share of the rate. */
const BAND = 0.35;

function sinc(value: number): number {
  return value === 0 ? 1 : Math.sin(Math.PI * value) / (Math.PI * value);
}

function kernelAt(fraction: number): Float64Array {
  const places = Array.from({ length: TAPS }, (_, tap) => tap - (REACH - 1));
  const between = places.map((one) => places.map((other) => sinc(2 * BAND * (one - other))));
  const wanted = places.map((place) => sinc(2 * BAND * (place - fraction)));
  return Float64Array.from(solve(new Matrix(between), Matrix.columnVector(wanted)).to1DArray());
}

/** One for each eighth of a sample. */
export const KERNELS: readonly Float64Array[] = Array.from({ length: TIME_STEPS }, (_, step) =>
  kernelAt(step / TIME_STEPS),
);

export const KERNELS_Q14 = Int16Array.from(
  KERNELS.flatMap((kernel) => Array.from(kernel, (tap) => Math.round(tap * 2 ** 14))),
);

/** Adds factor · source(time + k) to `count` elements from `at` on. Outside the source it is zero. */
export function addInterpolated(
  target: Float64Array,
  at: number,
  count: number,
  source: Int16Array | Float64Array,
  time: number,
  factor: number,
): void {
  const steps = Math.round(time * TIME_STEPS);
  const first = Math.floor(steps / TIME_STEPS) - (REACH - 1);
  const [tap0, tap1, tap2, tap3, tap4, tap5, tap6, tap7] = KERNELS[steps & (TIME_STEPS - 1)];
  const span = spanOf(source, first, count + TAPS - 1);
  for (let index = 0; index < count; index++) {
    const early =
      tap0 * span[index] + tap1 * span[index + 1] + tap2 * span[index + 2] + tap3 * span[index + 3];
    const late =
      tap4 * span[index + 4] +
      tap5 * span[index + 5] +
      tap6 * span[index + 6] +
      tap7 * span[index + 7];
    target[at + index] += factor * (early + late);
  }
}

const buffer = new Float64Array(2048);

/** Valid until the next call. */
function spanOf(source: Int16Array | Float64Array, first: number, count: number): Float64Array {
  const [from, to] = [Math.max(-first, 0), Math.min(count, source.length - first)];
  if (from > 0 || to < count) buffer.fill(0, 0, count);
  for (let index = from; index < to; index++) buffer[index] = source[first + index];
  return buffer;
}

/** The part of each channel from a time on, one channel after another. */
export function cutOut(
  channels: readonly (Int16Array | Float64Array)[],
  time: number,
  length: number,
  factor = 1,
): Float64Array {
  const snippet = new Float64Array(channels.length * length);
  channels.forEach((samples, channel) =>
    addInterpolated(snippet, channel * length, length, samples, time, factor),
  );
  return snippet;
}
