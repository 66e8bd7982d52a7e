// The motor cortex of the SNN paper's closed loop, and what can go wrong with it.
import { Random } from "../../host/math/random.ts";
import { STEP_SECONDS, type Vector } from "./task.ts";

export const CELLS = 96;

export class Cortex {
  private readonly random: Random;
  private readonly directions: number[];
  private readonly silent = new Set<number>();
  private leastHz = 5;
  private mostHz = 100;
  /** On the chance of a spike. */
  private noise = 0.02;

  /** `layout` draws the cells and their disruptions, and `take` seeds their spikes. */
  constructor(
    private readonly layout: Random,
    take: number,
  ) {
    this.directions = Array.from({ length: CELLS }, () => 2 * Math.PI * layout.uniform());
    this.random = new Random(take);
  }

  /** For each cell, 1 if it fires in this step. The cells know the intent's direction, not its size. */
  fire([intentX, intentY]: Vector): Uint8Array {
    const scale = 1 / (2 * Math.hypot(intentX, intentY) || Infinity);
    return Uint8Array.from(this.directions, (direction, cell) => {
      const along = scale * (intentX * Math.cos(direction) + intentY * Math.sin(direction));
      const hertz = this.leastHz + (this.mostHz - this.leastHz) * Math.max((along + 0.5) / 1.5, 0);
      const chance = hertz * STEP_SECONDS + this.noise * this.random.normal();
      return Number(this.random.uniform() < chance && !this.silent.has(cell));
    });
  }

  // Each disruption takes the paper's intensity λ, from 0 to 1.

  remap(intensity: number): void {
    for (const cell of this.choose(Math.min(1.9 * intensity, 0.95)))
      this.directions[cell] = 2 * Math.PI * this.layout.uniform();
  }

  /** At 0.5 the two rates meet, and no tuning is left. */
  drift(intensity: number): void {
    this.mostHz *= 1 - 1.6 * intensity;
    this.leastHz *= 1 + 6 * intensity;
    this.noise *= 1 + 4 * intensity;
  }

  dropOut(intensity: number): void {
    for (const cell of this.choose(Math.min(1.8 * intensity, 0.9))) this.silent.add(cell);
  }

  private choose(share: number): number[] {
    return this.layout.shuffle([...this.directions.keys()]).slice(0, Math.round(share * CELLS));
  }
}
