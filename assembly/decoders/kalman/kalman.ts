import { Counter, Matrix, Vector, clear } from "../../core/arena";
import { clampWide, roundShift } from "../../core/fixed";
import { OUTPUT_BITS, Stage } from "../../core/stage";
import { PROJECTION_BITS, Projection, project, resultOf } from "../projection";

const FEEDBACK_BITS = 16;
/** ±256 standard deviations. With feedback within ±64 and 4,096 outputs, a row's sum is below 2⁶³. */
const ESTIMATE_MAX_Q20 = 1 << 28;

@unmanaged
class Kalman {
  /** K, the steady-state gain, with the bias that removes the mean counts. */
  readonly gain: Projection;
  /** (I − KH)A. */
  readonly feedbackQ16: Matrix<i32>;
  readonly estimateQ20: Vector<i32>;
  readonly nextQ20: Vector<i32>;
  readonly saturated: Counter;
}

/** The steady-state Kalman filter: x ← (I − KH)A x + K z. */
export function runKalman(stage: Stage, frames: i32): i32 {
  const kalman = changetype<Kalman>(stage.body);
  const outputs = stage.output.rows;
  for (let frame = 0; frame < frames; frame++) {
    clear(kalman.gain.sums);
    project(kalman.gain, stage.input, frame);
    for (let output = 0; output < outputs; output++) {
      const estimate = feedbackOf(kalman, output) + resultOf(kalman.gain, output);
      kalman.nextQ20[output] = clampWide(estimate, ESTIMATE_MAX_Q20);
      if (abs(estimate) > ESTIMATE_MAX_Q20) kalman.saturated.add(1);
    }
    for (let output = 0; output < outputs; output++) {
      const estimate = kalman.nextQ20[output];
      kalman.estimateQ20[output] = estimate;
      stage.output.set(output, frame, roundShift<i32>(estimate, PROJECTION_BITS - OUTPUT_BITS));
    }
  }
  return frames;
}

function feedbackOf(kalman: Kalman, output: i32): i64 {
  let sum: i64 = 0;
  for (let source = 0; source < kalman.estimateQ20.length; source++) {
    sum += i64(kalman.feedbackQ16.get(source, output)) * i64(kalman.estimateQ20[source]);
  }
  return roundShift<i64>(sum, FEEDBACK_BITS);
}
