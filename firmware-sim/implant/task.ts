// The SNN paper's task: reach from the centre of a screen to a target, in pixels and steps of 10 ms.
import type { Random } from "../../host/math/random.ts";

export type Vector = readonly [x: number, y: number];

export const STEP_SECONDS = 0.01;
export const SCREEN: Vector = [800, 600];
export const TARGET_RADIUS = 50;
const TIMEOUT_STEPS = 300;
const CENTRE: Vector = [SCREEN[0] / 2, SCREEN[1] / 2];
const DISTANCE_MIN = 150;
/** The intent has its full size from this far off. */
const SLOWING_DISTANCE = 200;
const PIXELS_PER_STEP = 5;

export class Reach {
  readonly target: Vector;
  /** Where the cursor has been, a step at a time. */
  readonly path: Vector[] = [CENTRE];

  /** The target lies wholly on the screen. */
  constructor(random: Random) {
    const draw = (size: number): number =>
      TARGET_RADIUS + (size - 2 * TARGET_RADIUS) * random.uniform();
    do this.target = [draw(SCREEN[0]), draw(SCREEN[1])];
    while (Math.hypot(...this.offset) <= DISTANCE_MIN);
  }

  get seconds(): number {
    return (this.path.length - 1) * STEP_SECONDS;
  }

  get isHit(): boolean {
    return Math.hypot(...this.offset) < TARGET_RADIUS;
  }

  get isOver(): boolean {
    return this.isHit || this.path.length > TIMEOUT_STEPS;
  }

  get intent(): Vector {
    const [across, down] = this.offset;
    const scale = 1 / Math.max(Math.hypot(across, down), SLOWING_DISTANCE);
    return [across * scale, down * scale];
  }

  move(velocity: ArrayLike<number>): void {
    const moved = (axis: number): number =>
      Math.max(0, Math.min(this.cursor[axis] + PIXELS_PER_STEP * velocity[axis], SCREEN[axis]));
    this.path.push([moved(0), moved(1)]);
  }

  private get cursor(): Vector {
    return this.path[this.path.length - 1];
  }

  private get offset(): Vector {
    return [this.target[0] - this.cursor[0], this.target[1] - this.cursor[1]];
  }
}
