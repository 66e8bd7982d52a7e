// The filter that whitens, matches waveforms and tabulates their overlaps.
import { Matrix, Place } from "./arena";
import { saturate } from "./fixed";
import { sumOfLanes } from "./lanes";
import { dotPair } from "./pairs";

/**
 * target[t] += Σ_c Σ_k signal[c][start + t + k] · filter[c][k] / 2^shift, for `count` values of t.
 * A filter is one column of `filters` for each of the signal's channels.
 */
export function addCorrelation(
  target: Place,
  count: i32,
  signal: Matrix<i16>,
  start: i32,
  filters: Matrix<i16>,
  filter: i32,
  shift: i32,
): void {
  const channels = signal.columns;
  const taps = filters.address(filter * channels);
  const source = signal.at(start, 0);
  correlateRuns(target, count, source, signal.rows, channels, taps, filters.rows, shift);
}

/**
 * The same by address. `count` and `length` are multiples of 8. Sums wrap at 32 bits, in any order
 * to the same value, so only the last must fit; it is rounded, then added with saturation.
 */
export function correlateRuns(
  target: Place,
  count: i32,
  signal: Place,
  signalStride: i32,
  channels: i32,
  taps: Place,
  length: i32,
  shift: i32,
): void {
  const bytes = usize(count) << 1;
  const tapBytes = usize(length) << 1;
  const skip = (usize(signalStride) << 1) - tapBytes;
  const tapsEnd = taps + usize(channels) * tapBytes;
  let at: usize = 0;
  if (ASC_FEATURE_SIMD) {
    for (; at + 48 <= bytes; at += 64) {
      // Each call is compiled with its constant, so neither has a branch in its loop.
      if (at + 64 <= bytes)
        inline.always(
          correlateWide(target + at, signal + at, skip, taps, tapBytes, tapsEnd, shift, true),
        );
      else
        inline.always(
          correlateWide(target + at, signal + at, skip, taps, tapBytes, tapsEnd, shift, false),
        );
    }
    for (; at < bytes; at += 16) {
      correlate8(target + at, signal + at, skip, taps, tapBytes, tapsEnd, shift);
    }
  } else {
    for (; at < bytes; at += at & 2 ? 14 : 2) {
      correlateEverySecond(target + at, signal + at, skip, taps, tapBytes, tapsEnd, shift);
    }
  }
}

/** One output of a filter: Σ first · second / 2¹⁵, rounded and saturating. The sum wraps as above. */
export function dotRuns(first: Place, second: Place, count: i32): i32 {
  const bytes = usize(count) << 1;
  let sum = 1 << 14;
  let at: usize = 0;
  if (ASC_FEATURE_SIMD) {
    let sums = i32x4.splat(0);
    do {
      sums = addPairs(sums, v128.load(first + at), v128.load(second + at));
    } while ((at += 16) < bytes);
    sum += sumOfLanes(sums);
  } else {
    do {
      sum = dotPair(sum, load<i32>(first + at), load<i32>(second + at));
    } while ((at += 4) < bytes);
  }
  return saturate(sum >> 15);
}

// A dot product of neighbouring lanes applies two taps to every second output. So even and odd
// outputs have their own sums, and nothing is added across lanes.

/**
 * 32 outputs, or the 24 of a hop at 24 or 25 kHz.
 * Odd outputs use the even ones' samples, with the taps paired one later. That leaves no more values
 * than an x86 has registers. It reads one tap and one sample past their ends, and gives them no weight.
 */
function correlateWide(
  target: usize,
  signal: usize,
  skip: usize,
  taps: usize,
  tapBytes: usize,
  tapsEnd: usize,
  shift: i32,
  has32: bool,
): void {
  const half = i32x4.splat(1 << (shift - 1));
  let even0 = half;
  let even1 = half;
  let even2 = half;
  let even3 = half;
  let odd0 = half;
  let odd1 = half;
  let odd2 = half;
  let odd3 = half;
  do {
    const channelEnd = taps + tapBytes;
    let oddPair = i32x4.shl(v128.load32_splat(taps), 16);
    do {
      const pair = v128.load32_splat(taps);
      const samples0 = v128.load(signal);
      const samples1 = v128.load(signal, 16);
      const samples2 = v128.load(signal, 32);
      even0 = addPairs(even0, samples0, pair);
      odd0 = addPairs(odd0, samples0, oddPair);
      even1 = addPairs(even1, samples1, pair);
      odd1 = addPairs(odd1, samples1, oddPair);
      even2 = addPairs(even2, samples2, pair);
      odd2 = addPairs(odd2, samples2, oddPair);
      if (has32) {
        const samples3 = v128.load(signal, 48);
        even3 = addPairs(even3, samples3, pair);
        odd3 = addPairs(odd3, samples3, oddPair);
      }
      oddPair = v128.load32_splat(taps, 2);
      signal += 4;
    } while ((taps += 4) < channelEnd);
    oddPair = i32x4.shr_u(i32x4.shl(oddPair, 16), 16);
    odd0 = addPairs(odd0, v128.load(signal), oddPair);
    odd1 = addPairs(odd1, v128.load(signal, 16), oddPair);
    odd2 = addPairs(odd2, v128.load(signal, 32), oddPair);
    if (has32) odd3 = addPairs(odd3, v128.load(signal, 48), oddPair);
    signal += skip;
  } while (taps < tapsEnd);
  addOutputs(target, even0, odd0, shift);
  addOutputs(target + 16, even1, odd1, shift);
  addOutputs(target + 32, even2, odd2, shift);
  if (has32) addOutputs(target + 48, even3, odd3, shift);
}

function correlate8(
  target: usize,
  signal: usize,
  skip: usize,
  taps: usize,
  tapBytes: usize,
  tapsEnd: usize,
  shift: i32,
): void {
  let even = i32x4.splat(1 << (shift - 1));
  let odd = even;
  do {
    const channelEnd = taps + tapBytes;
    do {
      const first = v128.load32_splat(taps);
      const second = v128.load32_splat(taps, 4);
      even = addPairs(addPairs(even, v128.load(signal), first), v128.load(signal, 4), second);
      odd = addPairs(addPairs(odd, v128.load(signal, 2), first), v128.load(signal, 6), second);
      signal += 8;
    } while ((taps += 8) < channelEnd);
    signal += skip;
  } while (taps < tapsEnd);
  addOutputs(target, even, odd, shift);
}

export function addPairs(sums: v128, samples: v128, pair: v128): v128 {
  return i32x4.add(sums, i32x4.dot_i16x8_s(samples, pair));
}

/** Eight saturated i16, in order, from the sums of the even and the odd outputs. */
export function weave(even: v128, odd: v128, shift: i32): v128 {
  const both = i16x8.narrow_i32x4_s(i32x4.shr_s(even, shift), i32x4.shr_s(odd, shift));
  return i16x8.shuffle(both, both, 0, 4, 1, 5, 2, 6, 3, 7);
}

function addOutputs(target: usize, even: v128, odd: v128, shift: i32): void {
  v128.store(target, i16x8.add_sat_s(v128.load(target), weave(even, odd, shift)));
}

/** The four even or the four odd outputs of eight. They share each load, as pairs slide through registers. */
function correlateEverySecond(
  target: usize,
  signal: usize,
  skip: usize,
  taps: usize,
  tapBytes: usize,
  tapsEnd: usize,
  shift: i32,
): void {
  let sum0 = 1 << (shift - 1);
  let sum1 = sum0;
  let sum2 = sum0;
  let sum3 = sum0;
  do {
    const channelEnd = taps + tapBytes;
    let pair0 = load<i32>(signal);
    let pair1 = load<i32>(signal, 4);
    let pair2 = load<i32>(signal, 8);
    do {
      let tap = load<i32>(taps);
      const pair3 = load<i32>(signal, 12);
      sum0 = dotPair(sum0, pair0, tap);
      sum1 = dotPair(sum1, pair1, tap);
      sum2 = dotPair(sum2, pair2, tap);
      sum3 = dotPair(sum3, pair3, tap);
      tap = load<i32>(taps, 4);
      pair0 = load<i32>(signal, 16);
      sum0 = dotPair(sum0, pair1, tap);
      sum1 = dotPair(sum1, pair2, tap);
      sum2 = dotPair(sum2, pair3, tap);
      sum3 = dotPair(sum3, pair0, tap);
      tap = load<i32>(taps, 8);
      pair1 = load<i32>(signal, 20);
      sum0 = dotPair(sum0, pair2, tap);
      sum1 = dotPair(sum1, pair3, tap);
      sum2 = dotPair(sum2, pair0, tap);
      sum3 = dotPair(sum3, pair1, tap);
      tap = load<i32>(taps, 12);
      pair2 = load<i32>(signal, 24);
      sum0 = dotPair(sum0, pair3, tap);
      sum1 = dotPair(sum1, pair0, tap);
      sum2 = dotPair(sum2, pair1, tap);
      sum3 = dotPair(sum3, pair2, tap);
      signal += 16;
    } while ((taps += 16) < channelEnd);
    signal += skip;
  } while (taps < tapsEnd);
  addOutput(target, sum0 >> shift);
  addOutput(target + 4, sum1 >> shift);
  addOutput(target + 8, sum2 >> shift);
  addOutput(target + 12, sum3 >> shift);
}

function addOutput(target: usize, value: i32): void {
  store<i16>(target, saturate(saturate(value) + load<i16>(target)));
}
