// The velocity's intercept. A bias can keep a user from selecting anything, and then no label comes to
// correct it. So the intercept moves inward while the cursor is at an edge, and circles while a selection
// is overdue. Labels do not move it: their errors are alike over a trial, and it would chase them.
import { Scalar, Vector, clear } from "../../core/arena";
import { clamp, roundShift } from "../../core/fixed";
import { EDGE, Labels, POSITION_ONE } from "./labels";

const INTERCEPT_MAX_Q20 = 1 << 20;
/** The cursor is at an edge when it is this near to it. */
const EDGE_MARGIN = POSITION_ONE / 256;
/** From this many slots into a trial, the circle widens by a step in each, to a quarter of full speed. */
const OVERDUE_SLOTS = 50;
const WIDENING_Q12 = 16;
const RADIUS_MAX_Q12 = 1024;

@unmanaged
export class Intercept {
  /** In each bin: how far it moves at an edge, and how far round the circle it goes, out of 2¹⁶. */
  readonly edgeStepQ20: i32;
  readonly turnStep: i32;
  readonly heldQ20: Vector<i32>;
  readonly searchQ12: Vector<i16>;
  readonly phase: Scalar<u16>;
}

/** In Q12. */
export function interceptOf(intercept: Intercept, axis: i32): i32 {
  return (intercept.heldQ20[axis] >> 8) + intercept.searchQ12[axis];
}

function move(intercept: Intercept, axis: i32, stepQ20: i32): void {
  const moved = intercept.heldQ20[axis] + stepQ20;
  intercept.heldQ20[axis] = clamp(moved, -INTERCEPT_MAX_Q20, INTERCEPT_MAX_Q20);
}

/** For each bin in which the user is trying to move the cursor. */
export function search(intercept: Intercept, labels: Labels): void {
  const overdue = labels.hasGoal.value ? 0 : max(i32(labels.trialSlots.value) - OVERDUE_SLOTS, 0);
  const radiusQ12 = min(overdue * WIDENING_Q12, RADIUS_MAX_Q12);
  intercept.phase.value += u16(intercept.turnStep);
  for (let axis = 0; axis < labels.position.length; axis++) {
    // Triangle waves: the second a quarter turn behind the first, and a third twice as fast.
    const phase = i16((i32(intercept.phase.value) << (axis >> 1)) - (axis << 14));
    const waveQ14 = abs(i32(phase)) - (1 << 14);
    intercept.searchQ12[axis] = i16((radiusQ12 * waveQ14) >> 14);
    const position = labels.position[axis];
    if (abs(abs(position) - EDGE) > EDGE_MARGIN) continue;
    move(intercept, axis, position > 0 ? -intercept.edgeStepQ20 : intercept.edgeStepQ20);
  }
}

/** After a selection, half of what the search had reached is kept. */
export function endSearch(intercept: Intercept, hasSucceeded: bool): void {
  for (let axis = 0; hasSucceeded && axis < intercept.searchQ12.length; axis++) {
    move(intercept, axis, i32(intercept.searchQ12[axis]) << 7);
  }
  clear(intercept.searchQ12);
}

/**
 * In closed loop the output averages to zero, so the means drift to cancel any intercept, for as long as
 * it lasts. It therefore gives up as much as they take over in each period.
 */
export function handOver(intercept: Intercept, shareQ24: i32): void {
  for (let axis = 0; axis < intercept.heldQ20.length; axis++) {
    move(intercept, axis, -i32(roundShift<i64>(i64(intercept.heldQ20[axis]) * shareQ24, 24)));
  }
}
