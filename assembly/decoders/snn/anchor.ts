// Keeps the input means from winding up in closed loop. A user pushes against any bias in the output,
// the means cancel the push, and the user pushes harder. So the output is made zero for an input at its
// means: a linear estimate A(x − μ) says how much of the output's mean the input explains, and an
// intercept takes out the rest. Without that estimate the intercept would only integrate the cursor's path.
import { Matrix, Vector } from "../../core/arena";
import { clampWide, roundShift, saturate } from "../../core/fixed";
import { OUTPUT_BITS } from "../../core/stage";
import { Exertion } from "../rest";
import { Centring, isPeriodEnding, periodActivityOf } from "./centring";
import { CURRENT_BITS } from "./formats";

const INTERCEPT_MAX_Q20 = 1 << 20;

@unmanaged
export class Anchor {
  /** The share of the way that the intercept moves in one period, divided by the period. */
  readonly rateQ24: i32;
  readonly zeroQ12: Vector<i16>;
  /** A, with a column for each channel. */
  readonly estimateQ13: Matrix<i16>;
  /** Σ (output − zero) over this period. */
  readonly sums: Vector<i32>;
  readonly interceptQ20: Vector<i32>;
}

export function removeIntercept(anchor: Anchor, output: Matrix<i32>, frame: i32): void {
  for (let row = 0; row < output.rows; row++) {
    output.set(row, frame, output.get(row, frame) - (anchor.interceptQ20[row] >> 8));
  }
}

/** For each bin that the means follow, before they do. Targets correct the bias themselves, so the intercept then fades. */
export function followBias(
  anchor: Anchor,
  centring: Centring,
  output: Matrix<i32>,
  frame: i32,
  exertion: Exertion,
  isLearning: bool,
): void {
  for (let row = 0; row < output.rows; row++) {
    anchor.sums[row] += saturate(output.get(row, frame) - anchor.zeroQ12[row]);
    if (!isPeriodEnding(centring)) continue;
    let explained: i64 = 0;
    for (let channel = 0; channel < anchor.estimateQ13.columns; channel++) {
      explained += i64(anchor.estimateQ13.get(row, channel)) * periodActivityOf(centring, channel);
    }
    const excess = clampWide(
      anchor.sums[row] - (explained >> (CURRENT_BITS - OUTPUT_BITS)),
      1 << 18,
    );
    const intercept = anchor.interceptQ20[row];
    const step = isLearning ? -(intercept >> 2) : roundShift<i64>(i64(excess) * anchor.rateQ24, 16);
    if (exertion == Exertion.Moving)
      anchor.interceptQ20[row] = clampWide(i64(intercept) + step, INTERCEPT_MAX_Q20);
    anchor.sums[row] = 0;
  }
}
