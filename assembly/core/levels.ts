// The level of a channel's noise: the median of its absolute value, which spikes hardly move.
import { Place } from "./arena";
import { clamp } from "./fixed";
import { sumOfLanes } from "./lanes";
import { LEVEL_BITS } from "./ports";
import { countBeyond, valueAt } from "./windows";

/** The level moves by one part in 2¹² for each sample that it misses by: it settles in a second. */
const LEVEL_SAMPLES = 8;
const LEVEL_RATE_BITS = 12;
const LEVEL_MIN_Q16 = 1 << 16;
const LEVEL_MAX_Q16 = i32(i16.MAX_VALUE) << (16 - LEVEL_BITS);

/** How many of a hop's first eight samples lie beyond a level. */
export function glanceAt(samples: Place, levelQ16: i32): i32 {
  return countBeyond(samples, levelQ16 >> 16);
}

/** A step towards that median, given a glance at a hop. */
export function followMedian(levelQ16: i32, glance: i32): i32 {
  const excess = glance - LEVEL_SAMPLES / 2;
  return clamp(levelQ16 + excess * (levelQ16 >> LEVEL_RATE_BITS), LEVEL_MIN_Q16, LEVEL_MAX_Q16);
}

/** The level that one hop alone shows. For Gaussian noise the median size is 27/32 of the mean. */
export function levelOfHop(samples: Place, hop: i32): i32 {
  let sum = 0;
  if (ASC_FEATURE_SIMD) {
    let sums = i32x4.splat(0);
    for (let at: usize = 0; at < usize(hop) << 1; at += 16)
      sums = i32x4.add(sums, i32x4.extadd_pairwise_i16x8_u(i16x8.abs(v128.load(samples + at))));
    sum = sumOfLanes(sums);
  } else {
    for (let at = 0; at < hop; at += 2)
      sum += abs(valueAt(samples, at)) + abs(valueAt(samples, at + 1));
  }
  return min(((27 * sum) >> (5 - LEVEL_BITS)) / hop, i16.MAX_VALUE);
}
