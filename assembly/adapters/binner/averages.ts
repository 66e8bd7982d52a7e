// The LFP at the rate of the bins: each channel's mean raw sample.
import { Matrix, Scalar, Vector, clear } from "../../core/arena";
import { clampWide } from "../../core/fixed";
import { traceOf } from "../../core/ports";
import { GAP } from "../../core/stage";
import { valueAt } from "../../core/windows";

/** No bin comes near this, so the count of its samples cannot wrap. */
const SAMPLES_MAX = 1 << 30;

@unmanaged
export class Averages {
  /** Of the current bin. */
  readonly sums: Vector<i64>;
  readonly samples: Scalar<i32>;
  /** Each channel's latest sample, and whether any in this bin has differed from the one before. */
  readonly lasts: Vector<i16>;
  readonly hasMoved: Vector<u8>;
}

/** Adds the samples from `start` up to `end` of a hop that the front end has passed on. */
export function addSamples(
  averages: Averages,
  tap: Matrix<i16>,
  frame: i32,
  hop: i32,
  start: i32,
  end: i32,
): void {
  if (start >= end) return;
  const channels = averages.sums.length;
  for (let channel = 0; channel < channels; channel++) {
    const samples = traceOf(tap, frame, channel, channels, hop);
    const before = i32(averages.lasts[channel]);
    let sum = 0;
    let changes = 0;
    for (let at = start; at < end; at++) {
      const sample = valueAt(samples, at);
      sum += sample;
      changes |= sample ^ before;
    }
    averages.sums[channel] += sum;
    averages.lasts[channel] = i16(valueAt(samples, end - 1));
    if (changes != 0) averages.hasMoved[channel] = 1;
  }
  averages.samples.value = min(averages.samples.value + end - start, SAMPLES_MAX);
}

/** Ends a bin, at the end of its frame. A channel that stood still was dead, railed or absent, and gives a gap. */
export function emitAverages(output: Matrix<i16>, bin: i32, averages: Averages): void {
  const first = output.rows - averages.sums.length;
  const samples = i64(max(averages.samples.value, 1));
  for (let channel = 0; channel < averages.sums.length; channel++) {
    const sum = averages.sums[channel];
    const mean = clampWide((sum + (sum < 0 ? -(samples >> 1) : samples >> 1)) / samples, 32767);
    output.set(first + channel, bin, i16(averages.hasMoved[channel] ? mean : GAP));
  }
  clear(averages.sums);
  clear(averages.hasMoved);
  averages.samples.value = 0;
}
