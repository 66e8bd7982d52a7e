// Weighted sums of channels.
import { Place, Vector } from "./arena";
import { addPairs } from "./correlation";
import { saturate } from "./fixed";
import { earlyPairs, latePairs } from "./lanes";
import { dotPair, pairOfHighs, pairOfLows } from "./pairs";

const MIX_BITS = 12;
const HALF = 1 << (MIX_BITS - 1);

/**
 * target[t] = Σ_r weights[r] · runs[rows[r]][t], for runs of `count` values that lie end to end. There is
 * an even number of rows. Sums wrap alike in both builds, and the last is rounded and saturates.
 */
export function mixRuns(
  target: Place,
  count: i32,
  runs: Place,
  rows: Vector<i16>,
  weights: Place,
): void {
  const bytes = usize(count) << 1;
  let at: usize = 0;
  if (ASC_FEATURE_SIMD) {
    for (; at + 48 <= bytes; at += 48) mix24(target + at, runs + at, bytes, rows, weights);
    for (; at < bytes; at += 16) mix8(target + at, runs + at, bytes, rows, weights);
  } else {
    for (; at < bytes; at += 4) mix2(target + at, runs + at, bytes, rows, weights);
  }
}

function mix24(target: usize, runs: usize, stride: usize, rows: Vector<i16>, weights: usize): void {
  const end = rows.data + rows.bytes;
  let pair = rows.data;
  let early0 = i32x4.splat(HALF);
  let early1 = early0;
  let early2 = early0;
  let late0 = early0;
  let late1 = early0;
  let late2 = early0;
  do {
    const first = runs + usize(load<u16>(pair)) * stride;
    const second = runs + usize(load<u16>(pair, 2)) * stride;
    const both = v128.load32_splat(weights);
    early0 = addPairs(early0, earlyPairs(v128.load(first), v128.load(second)), both);
    late0 = addPairs(late0, latePairs(v128.load(first), v128.load(second)), both);
    early1 = addPairs(early1, earlyPairs(v128.load(first, 16), v128.load(second, 16)), both);
    late1 = addPairs(late1, latePairs(v128.load(first, 16), v128.load(second, 16)), both);
    early2 = addPairs(early2, earlyPairs(v128.load(first, 32), v128.load(second, 32)), both);
    late2 = addPairs(late2, latePairs(v128.load(first, 32), v128.load(second, 32)), both);
    weights += 4;
  } while ((pair += 4) < end);
  v128.store(target, narrowed(early0, late0));
  v128.store(target, narrowed(early1, late1), 16);
  v128.store(target, narrowed(early2, late2), 32);
}

function mix8(target: usize, runs: usize, stride: usize, rows: Vector<i16>, weights: usize): void {
  const end = rows.data + rows.bytes;
  let pair = rows.data;
  let early = i32x4.splat(HALF);
  let late = early;
  do {
    const first = v128.load(runs + usize(load<u16>(pair)) * stride);
    const second = v128.load(runs + usize(load<u16>(pair, 2)) * stride);
    const both = v128.load32_splat(weights);
    early = addPairs(early, earlyPairs(first, second), both);
    late = addPairs(late, latePairs(first, second), both);
    weights += 4;
  } while ((pair += 4) < end);
  v128.store(target, narrowed(early, late));
}

function mix2(target: usize, runs: usize, stride: usize, rows: Vector<i16>, weights: usize): void {
  const end = rows.data + rows.bytes;
  let pair = rows.data;
  let even = HALF;
  let odd = HALF;
  do {
    const first = load<i32>(runs + usize(load<u16>(pair)) * stride);
    const second = load<i32>(runs + usize(load<u16>(pair, 2)) * stride);
    even = dotPair(even, pairOfLows(first, second), load<i32>(weights));
    odd = dotPair(odd, pairOfHighs(first, second), load<i32>(weights));
    weights += 4;
  } while ((pair += 4) < end);
  store<i16>(target, saturate(even >> MIX_BITS));
  store<i16>(target, saturate(odd >> MIX_BITS), 2);
}

function narrowed(early: v128, late: v128): v128 {
  return i16x8.narrow_i32x4_s(i32x4.shr_s(early, MIX_BITS), i32x4.shr_s(late, MIX_BITS));
}
