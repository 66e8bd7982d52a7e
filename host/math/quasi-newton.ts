// Maximisation: by L-BFGS, and by steps along one hyperparameter.
import { addScaled, dot } from "./statistics.ts";

const REMEMBERED_STEPS = 8;
/** A step must gain this share of what its slope promises. */
const SUFFICIENT_SHARE = 1e-4;
/** The root mean square of the first step, before any curvature is known. */
const FIRST_STEP = 0.02;

export type Objective = (point: Float64Array) => { value: number; gradient: Float64Array };

/** A step, and how far the gradient fell over it. */
type Pair = readonly [step: Float64Array, fall: Float64Array];

/** The highest point that so many evaluations find. */
export function climb(
  objective: Objective,
  start: Float64Array,
  evaluations: number,
): Float64Array {
  let [point, now] = [start, objective(start)];
  let pairs: Pair[] = [];
  let length = 1;
  for (let used = 1; used < evaluations; used++) {
    const step = directionOf(now.gradient, pairs).map((part) => part * length);
    const promised = dot(step, now.gradient);
    if (!(promised > 0)) break;
    const moved = point.map((part, at) => part + step[at]);
    const next = objective(moved);
    if (!(next.value >= now.value + SUFFICIENT_SHARE * promised)) {
      length /= 3;
      continue;
    }
    const fall = now.gradient.map((part, at) => part - next.gradient[at]);
    if (dot(step, fall) > 0) pairs = [[step, fall] as const, ...pairs].slice(0, REMEMBERED_STEPS);
    [point, now, length] = [moved, next, 1];
  }
  return point;
}

/** The two-loop recursion. The newest pair is first. */
function directionOf(gradient: Float64Array, pairs: readonly Pair[]): Float64Array {
  const rest = gradient.slice();
  const shares = pairs.map(([step, fall]) => {
    const share = dot(step, rest) / dot(step, fall);
    addScaled(rest, fall, -share);
    return share;
  });
  const gain =
    pairs.length > 0
      ? dot(...pairs[0]) / dot(pairs[0][1], pairs[0][1])
      : FIRST_STEP * Math.sqrt(rest.length / dot(rest, rest));
  const direction = rest.map((part) => part * gain);
  for (let age = pairs.length - 1; age >= 0; age--) {
    const [step, fall] = pairs[age];
    addScaled(direction, step, shares[age] - dot(fall, direction) / dot(step, fall));
  }
  return direction;
}

/** Steps in the first direction that helps, for as long as it does. `step` gives false where it finds nothing better. */
export function hillClimb<Point>(
  start: Point,
  directions: readonly number[],
  stepsMax: number,
  step: (from: Point, direction: number) => Point | false,
): Point {
  let best = start;
  for (const direction of directions) {
    for (let steps = 0; steps < stepsMax; steps++) {
      const next = step(best, direction);
      if (!next) break;
      best = next;
    }
    if (best !== start) break;
  }
  return best;
}
