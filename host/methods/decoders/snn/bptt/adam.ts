// A matrix that is learned by AdamW, and the rounded copy of it that the network runs on.
import { type FloatArena, type Floats, transpose } from "../../../../math/floats.ts";
import { clamp } from "../../../../math/statistics.ts";

const MOMENTUM = 0.9;
const SMOOTHING = 0.99;
const WARM_UP_STEPS = 50;
const GRADIENT_FLOOR = 1e-6;

export interface Rule {
  /** Of the rate that `step` is given. */
  readonly rateShare: number;
  readonly decay: number;
  /** Values are whole multiples of `1 / levels`, within ±limit. */
  readonly levels: number;
  readonly limit: number;
}

/** A share of the peak rate, which rises quickly and then falls along a cosine. */
export function rateAt(step: number, steps: number): number {
  return (Math.min((step + 1) / WARM_UP_STEPS, 1) * (1 + Math.cos((Math.PI * step) / steps))) / 2;
}

export class Parameter {
  readonly rounded: Floats;
  readonly transposed: Floats;
  readonly gradient: Floats;
  /** Over the recent steps, which is less noisy than the last. */
  readonly average: Float32Array;
  private readonly exact: Float32Array;
  private readonly momentum: Float32Array;
  private readonly power: Float32Array;
  private steps = 0;

  constructor(
    arena: FloatArena,
    start: Float32Array,
    columns: number,
    private readonly rule: Rule,
  ) {
    const rows = start.length / columns;
    this.rounded = arena.zeros(rows, columns);
    this.transposed = arena.zeros(columns, rows);
    this.gradient = arena.zeros(rows, columns);
    this.exact = start.slice();
    this.average = start.slice();
    this.momentum = new Float32Array(start.length);
    this.power = new Float32Array(start.length);
    this.round();
  }

  /** Follows the gradient of the rounded values as if it were the exact ones', and clears it. */
  step(baseRate: number, averagedSteps: number): void {
    const { exact, average, momentum, power, rule } = this;
    const gradient = this.gradient.values;
    const steps = ++this.steps;
    const rate = baseRate * rule.rateShare;
    const stride = (rate * Math.sqrt(1 - SMOOTHING ** steps)) / (1 - MOMENTUM ** steps);
    const kept = 1 - rate * rule.decay;
    const share = 1 / Math.min(averagedSteps, steps);
    for (let at = 0; at < exact.length; at++) {
      const slope = gradient[at];
      const mean = (momentum[at] += (1 - MOMENTUM) * (slope - momentum[at]));
      const square = (power[at] += (1 - SMOOTHING) * (slope * slope - power[at]));
      const moved = kept * exact[at] - (stride * mean) / (Math.sqrt(square) + GRADIENT_FLOOR);
      exact[at] = Math.abs(moved) < rule.limit ? moved : clamp(moved, -rule.limit, rule.limit);
      average[at] += share * (exact[at] - average[at]);
    }
    gradient.fill(0);
    this.round();
  }

  /** Shortens each column that is longer than this. */
  capColumns(length: number): void {
    const { exact } = this;
    const { columns } = this.rounded;
    for (let column = 0; column < columns; column++) {
      let energy = 0;
      for (let at = column; at < exact.length; at += columns) energy += exact[at] ** 2;
      if (energy <= length ** 2) continue;
      for (let at = column; at < exact.length; at += columns)
        exact[at] *= length / Math.sqrt(energy);
    }
  }

  private round(): void {
    const { exact } = this;
    const { levels } = this.rule;
    const rounded = this.rounded.values;
    for (let at = 0; at < exact.length; at++)
      rounded[at] = Math.floor(exact[at] * levels + 0.5) / levels;
    transpose(this.transposed, this.rounded);
  }
}
