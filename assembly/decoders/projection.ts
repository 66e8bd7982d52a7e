import { Matrix, Vector } from "../core/arena";
import { Events } from "../core/events";
import { roundShift } from "../core/fixed";
import { addColumns } from "../core/products";
import { CountReader, readCounts } from "./counts";
import { Monitor, addStandIns } from "./monitor";

/** A projection's results are standard scores with this many fractional bits. */
export const PROJECTION_BITS = 20;

/**
 * A linear map of the counts. The fit scales each output's weights so that Σ |weight| · ceiling is
 * below 2³¹, so no input can overflow a sum.
 */
@unmanaged
export class Projection {
  readonly reader: CountReader;
  readonly events: Events;
  readonly weights: Matrix<i16>;
  readonly sums: Vector<i32>;
  /** For each output, n such that its sum is Q(12 + n): 1 to 62. */
  readonly shift: Vector<u8>;
  readonly biasQ20: Vector<i32>;
  readonly monitor: Monitor | null;
}

/** Adds one bin's weighted counts to the sums. */
export function project(projection: Projection, frames: Matrix<i16>, frame: i32): void {
  const monitor = projection.monitor;
  readCounts(projection.events, projection.reader, frames, frame, monitor);
  if (monitor) addStandIns(projection.events, monitor, projection.reader.baseline);
  addColumns(projection.sums, projection.weights, projection.events);
}

/** One output's sum as a Q20 standard score, with its bias. It is within ±(2³⁸ + 2³¹), so it fits an i32 as Q12. */
export function resultOf(projection: Projection, output: i32): i64 {
  const sum = i64(projection.sums[output]) << 8;
  return roundShift<i64>(sum, projection.shift[output]) + projection.biasQ20[output];
}
