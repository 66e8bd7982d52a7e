import { shiftOut } from "../../core/arena";
import { roundShift } from "../../core/fixed";
import { OUTPUT_BITS, Stage } from "../../core/stage";
import { PROJECTION_BITS, Projection, project, resultOf } from "../projection";

/**
 * y(t) = b + Σₖ Wₖ x(t − k), in transposed form: each bin adds its share to this output and to those
 * still to come. So the state is lags × outputs sums, and no history of counts.
 */
export function runWiener(stage: Stage, frames: i32): i32 {
  const filter = changetype<Projection>(stage.body);
  const outputs = stage.output.rows;
  for (let frame = 0; frame < frames; frame++) {
    project(filter, stage.input, frame);
    for (let output = 0; output < outputs; output++) {
      const result = roundShift<i64>(resultOf(filter, output), PROJECTION_BITS - OUTPUT_BITS);
      stage.output.set(output, frame, i32(result));
    }
    shiftOut(filter.sums, outputs);
  }
  return frames;
}
