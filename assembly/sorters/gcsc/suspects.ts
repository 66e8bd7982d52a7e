// A first guess at impulses, from the samples as they came. It gives the mixture its warm start.
import { Place } from "../../core/arena";
import { saturate } from "../../core/fixed";
import { valueAt } from "../../core/windows";

/** A sample is judged by this many on either side. */
export const NEIGHBOURS = 2;

/**
 * How far a sample lies from the median of five, or 0 unless that passes `jump` and twice their own
 * spread. A large spike is steep on every side of its peak, so it is never a suspect.
 */
export function jumpAt(sample: Place, jump: i32): i32 {
  const own = valueAt(sample, 0);
  const before = valueAt(sample, -1);
  const after = valueAt(sample, 1);
  if (abs(2 * own - before - after) <= jump) return 0;
  const earlier = valueAt(sample, -2);
  const later = valueAt(sample, 2);
  const middle = medianOf(earlier, before, own, after, later);
  const size = abs(own - middle);
  const spread = medianOf(
    abs(earlier - middle),
    abs(before - middle),
    size,
    abs(after - middle),
    abs(later - middle),
  );
  return size > jump + 2 * spread ? saturate(own - middle) : 0;
}

function medianOf(first: i32, second: i32, third: i32, fourth: i32, fifth: i32): i32 {
  const low = max(min(first, second), min(third, fourth));
  const high = min(max(first, second), max(third, fourth));
  return max(min(low, high), min(max(low, high), fifth));
}
