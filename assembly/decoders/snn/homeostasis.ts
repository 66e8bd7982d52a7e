import { Scalar, Vector } from "../../core/arena";
import { overRoot } from "../../core/fixed";

/** Running averages span 2⁶ bins. */
const AVERAGE_SHIFT = 6;

/**
 * The paper's R. Adds a vector's energy to its running mean, and returns the gain, in Q16, that
 * brings such a vector to length `unit` on average. A sudden large one comes to 4 × unit at most,
 * and `floor` is the least energy that counts, so that near silence is not blown up.
 */
export function normalise(
  meanEnergy: Scalar<i64>,
  energy: i64,
  floor: i64,
  unit: i32,
  inverseRoots: Vector<u16>,
): i32 {
  const mean = meanEnergy.value + ((energy - meanEnergy.value) >> AVERAGE_SHIFT);
  meanEnergy.value = mean;
  return overRoot(i64(unit) << 16, max(max(mean, energy >> 4), floor), inverseRoots);
}
