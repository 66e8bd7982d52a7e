// Element-wise operations. Every i16 vector here is a multiple of 8 long.
import { Vector, clear } from "./arena";
import { Dither } from "./dither";
import { multiplyQ15, roundShift, saturate } from "./fixed";
import { addDitheredRun, energyOfRun, roundLanes } from "./lanes";
import { addHighLow, addLowLow, pairOfLows } from "./pairs";

/**
 * target = factor · source, rounded and saturating. The factor is not negative, and keeps its top
 * 15 bits, so that each product fits an i32.
 */
export function scale(target: Vector<i16>, source: Vector<i16>, factorQ16: i32): void {
  const bounded = min(factorQ16, (1 << 30) - 1);
  const excess = max(17 - clz(bounded), 0);
  const factor = bounded >> excess;
  const shift = 16 - excess;
  const half = 1 << (shift - 1);
  const bytes = source.bytes;
  const from = source.data;
  const to = target.data;
  if (ASC_FEATURE_SIMD) {
    const factors = i16x8.splat(i16(factor));
    const halves = i32x4.splat(half);
    let at: usize = 0;
    do {
      const values = v128.load(from + at);
      const low = i32x4.add(i32x4.extmul_low_i16x8_s(values, factors), halves);
      const high = i32x4.add(i32x4.extmul_high_i16x8_s(values, factors), halves);
      v128.store(to + at, i16x8.narrow_i32x4_s(i32x4.shr_s(low, shift), i32x4.shr_s(high, shift)));
    } while ((at += 16) < bytes);
  } else {
    let at: usize = 0;
    do {
      const pair = load<i32>(from + at);
      const even = saturate(addLowLow(half, pair, factor) >> shift);
      store<i32>(to + at, pairOfLows(even, saturate(addHighLow(half, pair, factor) >> shift)));
    } while ((at += 4) < bytes);
  }
}

/** Multiplies each element by its own factor, which is not negative, and rounds. */
export function scaleEach(vector: Vector<i16>, factorsQ15: Vector<i16>): void {
  for (let index = 0; index < vector.length; index += ASC_FEATURE_SIMD ? 8 : 1) {
    if (ASC_FEATURE_SIMD) {
      const place = vector.at(index);
      v128.store(place, i16x8.q15mulr_sat_s(v128.load(place), v128.load(factorsQ15.at(index))));
    } else {
      vector[index] = i16(multiplyQ15(vector[index], factorsQ15[index]));
    }
  }
}

/** target += source / 2^shift, rounded and saturating. Returns how many elements saturated. */
export function addNarrowed(target: Vector<i16>, source: Vector<i32>, shift: i32): i32 {
  const bytes = target.bytes;
  const from = source.data;
  const to = target.data;
  let saturated = 0;
  if (ASC_FEATURE_SIMD) {
    let at: usize = 0;
    do {
      const held = v128.load(to + at);
      const low = i32x4.add(
        i32x4.extend_low_i16x8_s(held),
        roundLanes(v128.load(from + 2 * at), shift),
      );
      const high = i32x4.add(
        i32x4.extend_high_i16x8_s(held),
        roundLanes(v128.load(from + 2 * at, 16), shift),
      );
      const sums = i16x8.narrow_i32x4_s(low, high);
      v128.store(to + at, sums);
      const lowChanged = i32x4.ne(low, i32x4.extend_low_i16x8_s(sums));
      const highChanged = i32x4.ne(high, i32x4.extend_high_i16x8_s(sums));
      saturated += popcnt(i16x8.bitmask(i16x8.narrow_i32x4_s(lowChanged, highChanged)));
    } while ((at += 16) < bytes);
  } else {
    let at: usize = 0;
    do {
      const sum = i32(load<i16>(to + at)) + roundShift<i32>(load<i32>(from + 2 * at), shift);
      store<i16>(to + at, saturate(sum));
      saturated += i32(saturate(sum) != sum);
    } while ((at += 2) < bytes);
  }
  return saturated;
}

/** target = factor · source, where the source is fine and the result is rounded stochastically. */
export function scaleDithered(
  target: Vector<i16>,
  source: Vector<i16>,
  factorQ15: i32,
  dither: Dither,
): void {
  clear(target);
  addDitheredRun(target.data, source.data, factorQ15, dither.next(), target.bytes);
}

/** The exact sum of squares. */
export function energyOf(vector: Vector<i16>): i64 {
  return energyOfRun(vector.data, vector.bytes);
}
