// The level of a channel's noise: the median of its absolute value, which spikes hardly move.
import { Place } from "./arena";
import { clamp } from "./fixed";
import { LEVEL_BITS } from "./ports";
import { countBeyond } from "./windows";

/** The level moves by one part in 2¹² for each sample that it misses by: it settles in a second. */
const LEVEL_SAMPLES = 8;
const LEVEL_RATE_BITS = 12;
const LEVEL_MIN_Q16 = 1 << 16;
const LEVEL_MAX_Q16 = i32(i16.MAX_VALUE) << (16 - LEVEL_BITS);

/** A step towards that median, by the first samples of a hop. */
export function followMedian(levelQ16: i32, samples: Place): i32 {
  const excess = countBeyond(samples, levelQ16 >> 16) - LEVEL_SAMPLES / 2;
  return clamp(levelQ16 + excess * (levelQ16 >> LEVEL_RATE_BITS), LEVEL_MIN_Q16, LEVEL_MAX_Q16);
}
