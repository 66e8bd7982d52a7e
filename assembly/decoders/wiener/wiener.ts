import { clear, shiftOut } from "../../core/arena";
import { roundShift } from "../../core/fixed";
import { addColumns } from "../../core/products";
import { OUTPUT_BITS, Stage } from "../../core/stage";
import { Cursor, readBin, steer, takeObservation } from "../cursor/cursor";
import { PROJECTION_BITS, Projection, project, resultOf } from "../projection";

@unmanaged
class Wiener extends Projection {
  /** A cursor centres the input, relearns the weights and does the smoothing, so there is one lag. */
  readonly cursor: Cursor | null;
}

/**
 * y(t) = b + Σₖ Wₖ x(t − k), in transposed form: each bin adds its share to this output and to those
 * still to come. So the state is lags × outputs sums, and no history of counts.
 */
export function runWiener(stage: Stage, frames: i32, mode: i32): i32 {
  const filter = changetype<Wiener>(stage.body);
  const cursor = filter.cursor;
  if (cursor) {
    runWienerCursor(filter, cursor, stage, frames, mode);
    return frames;
  }
  for (let frame = 0; frame < frames; frame++) {
    project(filter, stage.input, frame);
    writeOutputs(filter, stage, frame);
    shiftOut(filter.sums, stage.output.rows);
  }
  return frames;
}

export function runWienerCursor(
  filter: Wiener,
  cursor: Cursor,
  stage: Stage,
  frames: i32,
  mode: i32,
): void {
  takeObservation(cursor);
  for (let frame = 0; frame < frames; frame++) {
    readBin(cursor, stage, frame, mode);
    clear(filter.sums);
    addColumns(filter.sums, filter.weights, filter.events);
    writeOutputs(filter, stage, frame);
    steer(cursor, stage.output, frame, mode);
  }
}

function writeOutputs(filter: Wiener, stage: Stage, frame: i32): void {
  for (let output = 0; output < filter.shift.length; output++) {
    const result = roundShift<i64>(resultOf(filter, output), PROJECTION_BITS - OUTPUT_BITS);
    stage.output.set(output, frame, i32(result));
  }
}
