// Loops over runs of i16, by address. Each stands twice, as SIMD and as scalar, with equal results.
// A run is one or more whole 16-byte vectors.
//
// Loops test at the bottom because V8 hoists invariants only out of those, and scalar loops take
// several elements a turn because an immediate offset costs nothing and an added one does.
import { FINE_BITS } from "./dither";
import { multiplyQ15, saturate } from "./fixed";
import { addPair, addScaledHigh, addScaledLow, dotPair, high, low, pairOfHighs } from "./pairs";

/** Adds to the i16 at an address, saturating. */
function addAt(address: usize, step: i32): void {
  store<i16>(address, saturate(i32(load<i16>(address)) + step));
}

/** Adds to the two i16 at an offset from an address, saturating. */
function addPairAt(address: usize, steps: i32, offset: usize): void {
  store<i32>(address + offset, addPair(load<i32>(address + offset), steps));
}

/** Adds to the eight i16 at an address, saturating. */
function addLanesAt(address: usize, step: v128): void {
  v128.store(address, i16x8.add_sat_s(v128.load(address), step));
}

/** target += source, saturating. */
export function addRun(target: usize, source: usize, bytes: usize): void {
  if (ASC_FEATURE_SIMD) {
    const end = target + bytes;
    for (; target + 64 <= end; target += 64, source += 64) {
      addLanesAt(target, v128.load(source));
      v128.store(target, i16x8.add_sat_s(v128.load(target, 16), v128.load(source, 16)), 16);
      v128.store(target, i16x8.add_sat_s(v128.load(target, 32), v128.load(source, 32)), 32);
      v128.store(target, i16x8.add_sat_s(v128.load(target, 48), v128.load(source, 48)), 48);
    }
    for (; target < end; target += 16, source += 16) addLanesAt(target, v128.load(source));
  } else {
    const end = target + bytes;
    do {
      addPairAt(target, load<i32>(source), 0);
      addPairAt(target, load<i32>(source, 4), 4);
      addPairAt(target, load<i32>(source, 8), 8);
      addPairAt(target, load<i32>(source, 12), 12);
      source += 16;
    } while ((target += 16) < end);
  }
}

/** target += factor · source, rounded to nearest and saturating. The factor is above −32768. */
export function addScaledRun(target: usize, source: usize, factorQ15: i32, bytes: usize): void {
  if (ASC_FEATURE_SIMD) {
    const factor = i16x8.splat(i16(factorQ15));
    let at: usize = 0;
    do {
      addLanesAt(target + at, i16x8.q15mulr_sat_s(v128.load(source + at), factor));
    } while ((at += 16) < bytes);
  } else {
    let at: usize = 0;
    do {
      const to = target + at;
      const from = source + at;
      store<i16>(to, saturate(multiplyQ15(load<i16>(from), factorQ15) + load<i16>(to)));
      store<i16>(to, saturate(multiplyQ15(load<i16>(from, 2), factorQ15) + load<i16>(to, 2)), 2);
      store<i16>(to, saturate(multiplyQ15(load<i16>(from, 4), factorQ15) + load<i16>(to, 4)), 4);
      store<i16>(to, saturate(multiplyQ15(load<i16>(from, 6), factorQ15) + load<i16>(to, 6)), 6);
    } while ((at += 8) < bytes);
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
  noise: i32,
  bytes: usize,
): void {
  if (ASC_FEATURE_SIMD) {
    const factor = i16x8.splat(i16(factorQ15));
    const noises = i32x4.splat(noise);
    const end = target + bytes;
    for (; target + 64 <= end; target += 64, source += 64) {
      v128.store(target, withDithered(v128.load(target), v128.load(source), factor, noises));
      v128.store(
        target,
        withDithered(v128.load(target, 16), v128.load(source, 16), factor, noises),
        16,
      );
      v128.store(
        target,
        withDithered(v128.load(target, 32), v128.load(source, 32), factor, noises),
        32,
      );
      v128.store(
        target,
        withDithered(v128.load(target, 48), v128.load(source, 48), factor, noises),
        48,
      );
    }
    for (; target < end; target += 16, source += 16) {
      v128.store(target, withDithered(v128.load(target), v128.load(source), factor, noises));
    }
  } else {
    // The product's rounding and the dither's are one shift, which stops 16 bits short.
    const factor = low(factorQ15) << (17 - FINE_BITS);
    const even = (2 * low(noise) + 1) << (15 - FINE_BITS);
    const odd = (2 * high(noise) + 1) << (15 - FINE_BITS);
    const end = target + bytes;
    do {
      addPairAt(target, scaledPair(load<i32>(source), factor, even, odd), 0);
      addPairAt(target, scaledPair(load<i32>(source, 4), factor, even, odd), 4);
      addPairAt(target, scaledPair(load<i32>(source, 8), factor, even, odd), 8);
      addPairAt(target, scaledPair(load<i32>(source, 12), factor, even, odd), 12);
      source += 16;
    } while ((target += 16) < end);
  }
}

function withDithered(held: v128, fine: v128, factor: v128, noises: v128): v128 {
  const scaled = i16x8.q15mulr_sat_s(fine, factor);
  return i16x8.add_sat_s(held, i16x8.shr_s(i16x8.add(scaled, noises), FINE_BITS));
}

function scaledPair(pair: i32, factor: i32, even: i32, odd: i32): i32 {
  return pairOfHighs(addScaledLow(even, factor, pair), addScaledHigh(odd, factor, pair));
}

/** Moves a share of each of two fine runs into the target, rounding the sum stochastically. */
export function drainRuns(
  target: usize,
  first: usize,
  firstShareQ15: i32,
  second: usize,
  secondShareQ15: i32,
  noise: i32,
  bytes: usize,
): void {
  if (ASC_FEATURE_SIMD) {
    const firstShare = i16x8.splat(i16(firstShareQ15));
    const secondShare = i16x8.splat(i16(secondShareQ15));
    let at: usize = 0;
    do {
      const taken = i16x8.add_sat_s(
        takeLanes(first + at, firstShare),
        takeLanes(second + at, secondShare),
      );
      addLanesAt(target + at, i16x8.shr_s(i16x8.add_sat_s(taken, i32x4.splat(noise)), FINE_BITS));
    } while ((at += 16) < bytes);
  } else {
    let at: usize = 0;
    do {
      const taken = saturate(take(first + at, firstShareQ15) + take(second + at, secondShareQ15));
      addAt(target + at, min(taken + (at & 2 ? high(noise) : low(noise)), 0x7fff) >> FINE_BITS);
    } while ((at += 2) < bytes);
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
    let at: usize = 0;
    do {
      const values = v128.load(source + at);
      // Two squares reach 2³¹, so they are widened as unsigned.
      const pairs = i32x4.dot_i16x8_s(values, values);
      sums = i64x2.add(
        sums,
        i64x2.add(i64x2.extend_low_i32x4_u(pairs), i64x2.extend_high_i32x4_u(pairs)),
      );
    } while ((at += 16) < bytes);
    return i64x2.extract_lane(sums, 0) + i64x2.extract_lane(sums, 1);
  }
  let sum: i64 = 0;
  let at: usize = 0;
  do {
    const first = load<i32>(source + at);
    const second = load<i32>(source + at, 4);
    sum += i64(u32(dotPair(0, first, first))) + i64(u32(dotPair(0, second, second)));
  } while ((at += 8) < bytes);
  return sum;
}

export const BLOCK_ENERGY_SHIFT = 8;

/** The sum of eight squares over 2⁸, each pair of them rounded. It is at most 2²⁵. */
export function energyOfBlock(source: usize): i32 {
  if (ASC_FEATURE_SIMD) {
    const values = v128.load(source);
    const half = i32x4.splat(1 << (BLOCK_ENERGY_SHIFT - 1));
    const pairs = i32x4.shr_u(
      i32x4.add(i32x4.dot_i16x8_s(values, values), half),
      BLOCK_ENERGY_SHIFT,
    );
    return sumOfLanes(pairs);
  }
  const early = energyOfPair(load<i32>(source)) + energyOfPair(load<i32>(source, 4));
  return early + energyOfPair(load<i32>(source, 8)) + energyOfPair(load<i32>(source, 12));
}

function energyOfPair(pair: i32): i32 {
  return dotPair(1 << (BLOCK_ENERGY_SHIFT - 1), pair, pair) >>> BLOCK_ENERGY_SHIFT;
}

export function sumOfLanes(lanes: v128): i32 {
  const halves = i32x4.add(lanes, i32x4.shuffle(lanes, lanes, 2, 3, 0, 1));
  return i32x4.extract_lane(halves, 0) + i32x4.extract_lane(halves, 1);
}

/** `roundShift` on four i32. */
export function roundLanes(values: v128, shift: i32): v128 {
  return i32x4.shr_s(i32x4.add(i32x4.shr_s(values, shift - 1), i32x4.splat(1)), 1);
}

/** Lanes 0 to 3 of two vectors, side by side. */
export function earlyPairs(first: v128, second: v128): v128 {
  return v128.shuffle<i16>(first, second, 0, 8, 1, 9, 2, 10, 3, 11);
}

/** The same for lanes 4 to 7. */
export function latePairs(first: v128, second: v128): v128 {
  return v128.shuffle<i16>(first, second, 4, 12, 5, 13, 6, 14, 7, 15);
}
