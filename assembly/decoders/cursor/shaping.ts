// From a decoded velocity to one that is ready to move a cursor. Velocities are Q12 of the user's full speed.
import { Matrix, Vector } from "../../core/arena";
import { follow, saturate } from "../../core/fixed";
import { rootOf } from "../../core/functions";
import { OUTPUT_BITS } from "../../core/stage";
import { Intercept, interceptOf } from "./intercept";

@unmanaged
export class Shaping {
  readonly rateQ16: i32;
  /** Makes up for the shrinkage of a regression, before the speed is limited to the full one. */
  readonly boostQ12: i32;
  readonly deadZoneQ12: i32;
  readonly gainQ12: i32;
  readonly smoothedQ16: Vector<i32>;
}

/** Adds the intercept, smooths, and maps the speed s to gain · min(boost · max(s − dead zone, 0), 1). */
export function shape(
  shaping: Shaping,
  intercept: Intercept,
  output: Matrix<i32>,
  frame: i32,
  isHeld: bool,
): void {
  const smoothed = shaping.smoothedQ16;
  let square: i64 = 0;
  for (let axis = 0; axis < smoothed.length; axis++) {
    const velocity = saturate(output.get(axis, frame) + interceptOf(intercept, axis));
    smoothed[axis] = follow(smoothed[axis], velocity << 4, shaping.rateQ16);
    square += i64(smoothed[axis] >> 4) * (smoothed[axis] >> 4);
  }
  const speed = max(rootOf(square), 1);
  const boosted = (max(speed - shaping.deadZoneQ12, 0) * shaping.boostQ12) >> OUTPUT_BITS;
  const limited = isHeld ? 0 : min(boosted, 1 << OUTPUT_BITS);
  for (let axis = 0; axis < smoothed.length; axis++) {
    const velocity = ((smoothed[axis] >> 4) * limited) / speed;
    output.set(axis, frame, (velocity * shaping.gainQ12) / (1 << OUTPUT_BITS));
  }
}
