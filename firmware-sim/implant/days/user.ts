// A user who sees the cursor late, and must hold it on a goal to select that goal.
import type { Random } from "../../../host/math/random.ts";
import type { Vector } from "../task.ts";

export const BIN_SECONDS = 0.02;
/** The screen runs from −0.5 to 0.5 on both axes. */
export const EDGE = 0.5;
export const GOAL_RADIUS = 0.06;
export const TIMEOUT_SECONDS = 10;
/** Screen widths a second, for a decoded velocity of one. */
const SPEED = 0.9;
const GOAL_EDGE = 0.4;
const HOLD_BINS = 25;
const REACTION_BINS = 10;
/** The command has its full size from this far off. */
const SLOWING_DISTANCE = 0.15;

export interface Habits {
  /** How late the user sees the cursor. */
  readonly delaySeconds: number;
  /** The standard deviation of the error in each axis of their command. It lasts about 200 ms. */
  readonly noise: number;
}

export interface Trial {
  readonly goal: Vector;
  /** From the start of the day. */
  readonly endSeconds: number;
  readonly seconds: number;
  readonly isHit: boolean;
  readonly path: readonly Vector[];
}

export function drawGoal(random: Random): Vector {
  return [GOAL_EDGE * (2 * random.uniform() - 1), GOAL_EDGE * (2 * random.uniform() - 1)];
}

export function commandFor(from: Vector, goal: Vector): Vector {
  const [across, down] = [goal[0] - from[0], goal[1] - from[1]];
  const scale = 1 / Math.max(Math.hypot(across, down), SLOWING_DISTANCE);
  return [across * scale, down * scale];
}

/** Where a velocity takes the cursor in one bin. It stops at the edges. */
export function moved(from: Vector, velocity: ArrayLike<number>, share = 1): Vector {
  const along = (axis: number): number =>
    Math.max(-EDGE, Math.min(from[axis] + share * SPEED * BIN_SECONDS * velocity[axis], EDGE));
  return [along(0), along(1)];
}

/** One day's trials, from the centre of the screen. In each bin, call `command` and then `move`. */
export class User {
  readonly trials: Trial[] = [];
  position: Vector = [0, 0];
  goal: Vector;
  private path: Vector[] = [this.position];
  /** The bins that the user has yet to see: where each started, and what they commanded in it. */
  private readonly unseen: { readonly from: Vector; readonly command: Vector }[] = [];
  private error: Vector = [0, 0];
  private heldBins = 0;
  private bins = 0;

  constructor(
    private readonly random: Random,
    private readonly habits: Habits,
    private readonly errors: Random,
  ) {
    this.goal = drawGoal(random);
  }

  /** What the cells are tuned to in this bin. */
  command(): Vector {
    const { unseen, habits } = this;
    const believed: [number, number] = [...(unseen[0]?.from ?? this.position)];
    for (const { command } of unseen)
      for (const axis of [0, 1]) believed[axis] += SPEED * BIN_SECONDS * command[axis];
    const command: Vector =
      this.path.length > REACTION_BINS ? commandFor(believed, this.goal) : [0, 0];
    unseen.push({ from: this.position, command });
    if (unseen.length > Math.round(habits.delaySeconds / BIN_SECONDS)) unseen.shift();
    if (habits.noise === 0) return command;
    const wander = (old: number): number =>
      0.9 * old + Math.sqrt(1 - 0.9 ** 2) * habits.noise * this.errors.normal();
    this.error = [wander(this.error[0]), wander(this.error[1])];
    return [command[0] + this.error[0], command[1] + this.error[1]];
  }

  /** Gives whether the goal was selected. After that, or a timeout, there is a new one. */
  move(velocity: ArrayLike<number>): boolean {
    const { goal, path } = this;
    path.push((this.position = moved(this.position, velocity)));
    this.bins++;
    const isOn = Math.hypot(goal[0] - this.position[0], goal[1] - this.position[1]) < GOAL_RADIUS;
    this.heldBins = isOn ? this.heldBins + 1 : 0;
    const [seconds, isHit] = [(path.length - 1) * BIN_SECONDS, this.heldBins >= HOLD_BINS];
    if (!isHit && seconds < TIMEOUT_SECONDS) return false;
    this.trials.push({ goal, endSeconds: this.bins * BIN_SECONDS, seconds, isHit, path });
    [this.goal, this.path, this.heldBins] = [drawGoal(this.random), [this.position], 0];
    return isHit;
  }
}
