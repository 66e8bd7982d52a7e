// Loops over runs of i16, by address. Each stands twice, as SIMD and as scalar, with equal results.
// A run is a whole number of 16-byte vectors.
import { FINE_BITS } from "./dither";
import { multiplyQ15, saturate } from "./fixed";

/** Adds to the i16 at an address, saturating. */
function addAt(address: usize, step: i32): void {
  store<i16>(address, saturate(i32(load<i16>(address)) + step));
}

/** Adds to the eight i16 at an address, saturating. */
function addLanesAt(address: usize, step: v128): void {
  v128.store(address, i16x8.add_sat_s(v128.load(address), step));
}

/** target += source, saturating. */
export function addRun(target: usize, source: usize, bytes: usize): void {
  if (ASC_FEATURE_SIMD) {
    for (let at: usize = 0; at < bytes; at += 16) addLanesAt(target + at, v128.load(source + at));
  } else {
    for (let at: usize = 0; at < bytes; at += 2) addAt(target + at, load<i16>(source + at));
  }
}

/** target += factor · source, rounded to nearest and saturating. The factor is above −32768. */
export function addScaledRun(target: usize, source: usize, factorQ15: i32, bytes: usize): void {
  if (ASC_FEATURE_SIMD) {
    const factor = i16x8.splat(i16(factorQ15));
    for (let at: usize = 0; at < bytes; at += 16) {
      addLanesAt(target + at, i16x8.q15mulr_sat_s(v128.load(source + at), factor));
    }
  } else {
    for (let at: usize = 0; at < bytes; at += 2) {
      addAt(target + at, multiplyQ15(load<i16>(source + at), factorQ15));
    }
  }
}

/**
 * target += factor · source, where the source is fine and the sum is rounded stochastically.
 * The factor is within ±32736, which leaves room for the noise in an i16.
 */
export function addDitheredRun(
  target: usize,
  source: usize,
  factorQ15: i32,
  noise: usize,
  bytes: usize,
): void {
  if (ASC_FEATURE_SIMD) {
    const factor = i16x8.splat(i16(factorQ15));
    for (let at: usize = 0; at < bytes; at += 16) {
      const fine = i16x8.q15mulr_sat_s(v128.load(source + at), factor);
      addLanesAt(target + at, i16x8.shr_s(i16x8.add(fine, v128.load(noise + at)), FINE_BITS));
    }
  } else {
    for (let at: usize = 0; at < bytes; at += 2) {
      const fine = multiplyQ15(load<i16>(source + at), factorQ15);
      addAt(target + at, (fine + i32(load<i16>(noise + at))) >> FINE_BITS);
    }
  }
}

/** Moves a share of each of two fine runs into the target, rounding the sum stochastically. */
export function drainRuns(
  target: usize,
  first: usize,
  firstShareQ15: i32,
  second: usize,
  secondShareQ15: i32,
  noise: usize,
  bytes: usize,
): void {
  if (ASC_FEATURE_SIMD) {
    const firstShare = i16x8.splat(i16(firstShareQ15));
    const secondShare = i16x8.splat(i16(secondShareQ15));
    for (let at: usize = 0; at < bytes; at += 16) {
      const taken = i16x8.add_sat_s(
        takeLanes(first + at, firstShare),
        takeLanes(second + at, secondShare),
      );
      addLanesAt(
        target + at,
        i16x8.shr_s(i16x8.add_sat_s(taken, v128.load(noise + at)), FINE_BITS),
      );
    }
  } else {
    for (let at: usize = 0; at < bytes; at += 2) {
      const taken = saturate(take(first + at, firstShareQ15) + take(second + at, secondShareQ15));
      addAt(target + at, min(taken + i32(load<i16>(noise + at)), 0x7fff) >> FINE_BITS);
    }
  }
}

function take(address: usize, shareQ15: i32): i32 {
  const held = i32(load<i16>(address));
  const taken = multiplyQ15(held, shareQ15);
  store<i16>(address, held - taken);
  return taken;
}

function takeLanes(address: usize, shareQ15: v128): v128 {
  const held = v128.load(address);
  const taken = i16x8.q15mulr_sat_s(held, shareQ15);
  v128.store(address, i16x8.sub(held, taken));
  return taken;
}

/** The exact sum of squares. */
export function energyOfRun(source: usize, bytes: usize): i64 {
  if (ASC_FEATURE_SIMD) {
    let sums = i64x2.splat(0);
    for (let at: usize = 0; at < bytes; at += 16) {
      const values = v128.load(source + at);
      // Two squares reach 2³¹, so they are widened as unsigned.
      const pairs = i32x4.dot_i16x8_s(values, values);
      sums = i64x2.add(
        sums,
        i64x2.add(i64x2.extend_low_i32x4_u(pairs), i64x2.extend_high_i32x4_u(pairs)),
      );
    }
    return i64x2.extract_lane(sums, 0) + i64x2.extract_lane(sums, 1);
  }
  let sum: i64 = 0;
  for (let at: usize = 0; at < bytes; at += 2) {
    const value = i32(load<i16>(source + at));
    sum += i64(value * value);
  }
  return sum;
}

/** `roundShift` on four i32. */
export function roundLanes(values: v128, shift: i32): v128 {
  return i32x4.shr_s(i32x4.add(i32x4.shr_s(values, shift - 1), i32x4.splat(1)), 1);
}
