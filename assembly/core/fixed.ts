// Scalar fixed point. A name ending in Qn holds its value times 2ⁿ.
import { Vector } from "./arena";

export { saturate } from "./pairs";

export function clamp(value: i32, least: i32, most: i32): i32 {
  return max(min(value, most), least);
}

/** The next multiple of 8. */
export function padded(count: i32): i32 {
  return (count + 7) & ~7;
}

/** Clamps to ±limit. */
export function clampWide(value: i64, limit: i32): i32 {
  // Most values are within it, and a 32-bit processor takes many steps to choose between two of 64 bits.
  if (u64(value + limit) <= u64(limit) << 1) return i32(value);
  return value < 0 ? -limit : limit;
}

/** Divides by 2^shift, halves rounding up. `shift` is at least 1. */
export function roundShift<T extends number>(value: T, shift: T): T {
  return (((value >> (shift - 1)) + 1) >> 1) as T;
}

/** The rounded product. It fits an i16 unless both arguments are −32768. */
export function multiplyQ15(value: i32, factorQ15: i32): i32 {
  return (value * factorQ15 + 0x4000) >> 15;
}

/** A running mean after one more value. The rate is at most 1, and the two differ by less than 2³¹. */
export function follow(mean: i32, value: i32, rateQ16: i32): i32 {
  return mean + i32(roundShift<i64>(i64(value - mean) * rateQ16, 16));
}

/**
 * numerator / √square to 0.4%, by shifts and a table whose entry i, from 64 on, is 2¹⁸ / √(i + ½).
 * The numerator is below 2⁴⁷, the square is positive, and the result saturates at ±(2³¹ − 1).
 */
export function overRoot(numerator: i64, square: i64, inverseRoots: Vector<u16>): i32 {
  const spare = clz(square | 1) & ~1;
  const index = i32((u64(square) << spare) >> 56);
  const shift = 46 - (spare >> 1);
  return clampWide(roundShift<i64>(numerator * i64(inverseRoots[index]), shift), i32.MAX_VALUE);
}
