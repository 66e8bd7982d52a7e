// What a sorter's fit does to whole signals. Only the host calls these.
import { Place } from "../core/arena";
import { Kernels, addInterpolated } from "../core/interpolation";
import { energyOfRun } from "../core/lanes";
import { TIME_BITS } from "../core/ports";
import { clearRun } from "../core/windows";

/** Adds `length` samples of a waveform at each of `count` pairs of i32: a time, and a factor in Q15. */
export function addWaveforms(
  signal: Place,
  waveform: Place,
  length: i32,
  spikes: usize,
  count: i32,
  kernels: Kernels,
): void {
  for (; count > 0; count--, spikes += 8) {
    const timeQ3 = load<i32>(spikes);
    const target = signal + (usize(timeQ3 >> TIME_BITS) << 1);
    addInterpolated(target, length, kernels, waveform, -(timeQ3 & 7), load<i32>(spikes, 4));
  }
}

/**
 * For each of `count` pairs of an i32 time and an f32 weight: adds `length` samples of the signal from then
 * on to a row of floats. The rows are `rowBytes` apart, so with 0 they are summed. `room` holds one row of i16.
 */
export function addStretches(
  target: usize,
  rowBytes: usize,
  signal: Place,
  length: i32,
  cuts: usize,
  count: i32,
  kernels: Kernels,
  room: Place,
): void {
  for (; count > 0; count--, cuts += 8, target += rowBytes) {
    clearRun(room, length);
    addInterpolated(room, length, kernels, signal, load<i32>(cuts), i16.MAX_VALUE);
    const weight = v128.load32_splat(cuts, 4);
    for (let at: usize = 0; at < usize(length); at += 4) {
      const values = f32x4.convert_i32x4_s(v128.load16x4_s(room + (at << 1)));
      const place = target + (at << 2);
      v128.store(place, f32x4.add(v128.load(place), f32x4.mul(values, weight)));
    }
  }
}

/** For each block, two f64: its energy, and its largest absolute value. */
export function summariseBlocks(target: usize, signal: Place, blocks: i32, bytes: usize): void {
  for (; blocks > 0; blocks--, signal += bytes, target += 16) {
    let most = i16x8.splat(0);
    for (let at: usize = 0; at < bytes; at += 16)
      most = i16x8.max_u(most, i16x8.abs(v128.load(signal + at)));
    most = i16x8.max_u(most, i64x2.shuffle(most, most, 1, 0));
    most = i16x8.max_u(most, i64x2.shr_u(most, 32));
    most = i16x8.max_u(most, i64x2.shr_u(most, 16));
    store<f64>(target, f64(energyOfRun(signal, bytes)));
    store<f64>(target, f64(i16x8.extract_lane_u(most, 0)), 8);
  }
}

/** Lists, as i32, the indices of the samples beyond ±size, and gives how many. */
export function listBeyond(target: usize, signal: Place, count: i32, size: i32): i32 {
  const sizes = i16x8.splat(i16(size));
  let found = 0;
  for (let index = 0; index < count; index += 8) {
    const values = i16x8.abs(v128.load(signal + (usize(index) << 1)));
    for (let hits = i16x8.bitmask(i16x8.gt_u(values, sizes)); hits != 0; hits &= hits - 1)
      store<i32>(target + (usize(found++) << 2), index + ctz(hits));
  }
  return found;
}

/** The exact sum of the products of two runs, neither of which holds −32768. */
export function productOfRuns(first: Place, second: Place, bytes: usize): f64 {
  let low = i64x2.splat(0);
  let high = low;
  for (let at: usize = 0; at < bytes; at += 16) {
    const pairs = i32x4.dot_i16x8_s(v128.load(first + at), v128.load(second + at));
    low = i64x2.add(low, i64x2.extend_low_i32x4_s(pairs));
    high = i64x2.add(high, i64x2.extend_high_i32x4_s(pairs));
  }
  const sums = i64x2.add(low, high);
  return f64(i64x2.extract_lane(sums, 0) + i64x2.extract_lane(sums, 1));
}
