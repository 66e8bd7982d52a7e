// Loops over interleaved i16 samples, two channels to a word or eight to a vector. Channels lie in blocks of eight,
// the last padded with zeros, and each block has all its frames together. So a loop needs no register for a stride.
import { Place, Vector } from "./arena";
import { addPairs } from "./correlation";
import { sumOfLanes } from "./lanes";
import { addHighLow, addLowLow, addPair, dotPair, pairOfLows, saturate } from "./pairs";
import { copyVector } from "./port";
import { clearRun, copyRun } from "./windows";

/** The bytes from one of a channel's samples to the next. */
export const STEP: usize = 16;

/** One sample, among blocks of so many frames. */
export function sampleAt(blocks: Place, frames: i32, channel: i32, frame: i32): Place {
  return blocks + usize((channel >> 3) * frames + frame) * STEP + (usize(channel & 7) << 1);
}

/** Copies `count` whole frames, as a converter gives them, to blocks of so many frames. */
export function copyToBlocks(
  target: Place,
  frames: i32,
  source: Place,
  channels: i32,
  count: i32,
): void {
  const bytes = usize(channels) << 1;
  for (let left = channels; left > 0; left -= 8, source += STEP, target += usize(frames) * STEP) {
    const end = target + usize(count) * STEP;
    let from = source;
    let to = target;
    if (ASC_FEATURE_SIMD) {
      // This reads up to seven samples past the last frame, and ignores them.
      const kept = i16x8.lt_s(i16x8(0, 1, 2, 3, 4, 5, 6, 7), i16x8.splat(i16(left)));
      do {
        v128.store(to, v128.and(v128.load(from), kept));
        from += bytes;
      } while ((to += STEP) < end);
    } else if (left >= 8 && (channels & 1) == 0) {
      do {
        if (FOR_C) copyVector(to, from);
        else copyRun(to, from, 8);
        from += bytes;
      } while ((to += STEP) != end);
    } else {
      clearRun(to, 8 * count);
      for (const used = usize(min(left, 8)) << 1; to < end; to += STEP, from += bytes) {
        for (let at: usize = 0; at < used; at += 2) store<i16>(to + at, load<i16>(from + at));
      }
    }
  }
}

/** Subtracts a weighted sum of each frame from all its channels, saturating. The sum wraps, and the padding has no weight. */
export function subtractReference(
  blocks: Place,
  frames: i32,
  channels: i32,
  weightsQ15: Vector<i16>,
): void {
  const skip = usize(frames) * STEP;
  const end = blocks + usize(weightsQ15.length >> 3) * skip;
  for (let first = blocks; first < blocks + skip; first += STEP) {
    const opposite = saturate(-(weighFrame(first, end, skip, weightsQ15.data) >> 15));
    const pair = pairOfLows(opposite, opposite);
    let at = first;
    do {
      if (ASC_FEATURE_SIMD) {
        v128.store(at, i16x8.add_sat_s(v128.load(at), i32x4.splat(pair)));
      } else {
        store<i32>(at, addPair(load<i32>(at), pair));
        store<i32>(at, addPair(load<i32>(at, 4), pair), 4);
        store<i32>(at, addPair(load<i32>(at, 8), pair), 8);
        store<i32>(at, addPair(load<i32>(at, 12), pair), 12);
      }
    } while ((at += skip) < end);
  }
  for (let channel = channels; channel < weightsQ15.length; channel++)
    clearChannel(sampleAt(blocks, frames, channel, 0), frames);
}

function weighFrame(at: usize, end: usize, skip: usize, weights: usize): i32 {
  let sum = 1 << 14;
  if (ASC_FEATURE_SIMD) {
    let sums = i32x4.splat(0);
    for (; at < end; at += skip, weights += STEP)
      sums = addPairs(sums, v128.load(at), v128.load(weights));
    return sum + sumOfLanes(sums);
  }
  do {
    sum = dotPair(
      dotPair(sum, load<i32>(at), load<i32>(weights)),
      load<i32>(at, 4),
      load<i32>(weights, 4),
    );
    sum = dotPair(
      dotPair(sum, load<i32>(at, 8), load<i32>(weights, 8)),
      load<i32>(at, 12),
      load<i32>(weights, 12),
    );
    weights += STEP;
  } while ((at += skip) < end);
  return sum;
}

/** Copies one channel to a run. `count` is a positive multiple of 8. */
export function gatherRun(target: Place, source: Place, count: i32): void {
  const end = target + (usize(count) << 1);
  do {
    if (ASC_FEATURE_SIMD) {
      const first = i16x8.shuffle(
        v128.load32_zero(source),
        v128.load32_zero(source, 16),
        0,
        8,
        1,
        9,
        2,
        10,
        3,
        11,
      );
      const second = i16x8.shuffle(
        v128.load32_zero(source, 32),
        v128.load32_zero(source, 48),
        0,
        8,
        1,
        9,
        2,
        10,
        3,
        11,
      );
      v128.store_lane<i64>(target, i32x4.shuffle(first, second, 0, 4, 1, 5), 0);
    } else {
      store<i16>(target, load<i16>(source));
      store<i16>(target, load<i16>(source, 16), 2);
      store<i16>(target, load<i16>(source, 32), 4);
      store<i16>(target, load<i16>(source, 48), 6);
    }
    source += 4 * STEP;
  } while ((target += 8) < end);
}

/** `frames` is a positive multiple of 4. */
export function clearChannel(samples: Place, frames: i32): void {
  const end = samples + usize(frames) * STEP;
  do {
    store<i16>(samples, 0);
    store<i16>(samples, 0, 16);
    store<i16>(samples, 0, 32);
    store<i16>(samples, 0, 48);
  } while ((samples += 4 * STEP) < end);
}

/** How many of a channel's `count` samples lie within a range before one does not. `way` is 1, or −1 to go backwards. */
export function countWithin(samples: Place, way: i32, count: i32, floor: i32, ceiling: i32): i32 {
  const span = u32(ceiling - floor);
  let left = count;
  do {
    if (u32(load<i16>(samples) - floor) > span) break;
    samples += usize(way) * STEP;
  } while (--left != 0);
  return count - left;
}

/** The first frame at which a channel has a value. It must have it somewhere. */
export function frameOf(value: i32, samples: Place): i32 {
  let at = samples;
  while (load<i16>(at) != value) at += STEP;
  return i32((at - samples) / STEP);
}

/** How many of eight samples, `frames` apart, lie beyond ±level. Each has another offset, so that a median can fall between whole numbers. */
export function countPast(samples: Place, frames: i32, levelQ16: i32): i32 {
  let count = 0;
  let boundQ16 = levelQ16 - (7 << 12);
  for (let index = 0; index < 8; index++, boundQ16 += 1 << 13, samples += usize(frames) * STEP)
    count += ((boundQ16 >> 16) - abs(i32(load<i16>(samples)))) >>> 31;
  return count;
}

/** Adds to each channel's sum the magnitudes of the totals of the two halves of a hop. The sums wrap. */
export function addMagnitudes(sums: Vector<u32>, samples: Place, hop: i32): void {
  const span = usize(hop >> 1) * STEP;
  for (let half = 0; half < sums.length >> 2; half++, samples += span) {
    for (let lane: usize = 0; lane < STEP; lane += ASC_FEATURE_SIMD ? 8 : 4)
      addMagnitude(sums.at((half >> 1) << 3) + 2 * lane, samples + lane, samples + span);
  }
}

function addMagnitude(sums: usize, at: usize, end: usize): void {
  if (ASC_FEATURE_SIMD) {
    let totals = i32x4.splat(0);
    for (; at < end; at += STEP) totals = i32x4.add(totals, v128.load16x4_s(at));
    v128.store(sums, i32x4.add(v128.load(sums), i32x4.abs(totals)));
    return;
  }
  let even = 0;
  let odd = 0;
  do {
    for (let frame: usize = 0; frame < 4; frame++) {
      const pair = load<i32>(at + frame * STEP);
      even = addLowLow(even, pair, 1);
      odd = addHighLow(odd, pair, 1);
    }
  } while ((at += 4 * STEP) < end);
  store<i32>(sums, load<i32>(sums) + abs(even));
  store<i32>(sums, load<i32>(sums, 4) + abs(odd), 4);
}
