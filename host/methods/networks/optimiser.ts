// AdamW with a clipped gradient, and a running average of the weights.
import { type Blocks, blockOf, mapBlocks } from "./weights.ts";

const MOMENTUM = 0.9;
const SMOOTHING = 0.99;
const GRADIENT_FLOOR = 1e-8;

export interface Recipe {
  /** At its peak. */
  readonly rate: number;
  /** Of matrices only, as a share of the rate. None by default. */
  readonly decay?: number;
  /** The longest gradient, 1 by default. */
  readonly clip?: number;
  /** The recent steps that the average spans. By default 1, which is no average. */
  readonly averagedSteps?: number;
  /** Of the rate, for each weight. With 0 it stays fixed, and costs no gradient. */
  rateShareOf?(name: string): number;
  /** A matrix's decay, where that is not `decay`. */
  decayOf?(name: string): number | undefined;
}

export class Optimiser {
  readonly weights: Blocks;
  readonly average: Blocks;
  private readonly momenta: Blocks;
  private readonly powers: Blocks;
  private steps = 0;

  constructor(
    start: Blocks,
    private readonly recipe: Recipe,
  ) {
    this.weights = structuredClone(start);
    this.average = structuredClone(start);
    this.momenta = mapBlocks(start, ({ shape }) => blockOf(shape));
    this.powers = structuredClone(this.momenta);
  }

  /** At a share of the peak rate. A gradient that is not finite is passed over, and gives false. */
  step(gradients: Blocks, rateShare: number): boolean {
    const { decay = 0, clip = 1, averagedSteps = 1, rateShareOf, decayOf } = this.recipe;
    const length = Math.sqrt(energyOf(gradients));
    if (!Number.isFinite(length)) return false;
    const steps = ++this.steps;
    const gain = Math.min(clip / length, 1);
    const share = 1 / Math.min(averagedSteps, steps);
    const state = [this.weights, this.average, this.momenta, this.powers];
    for (const [name, { shape, values: gradient }] of Object.entries(gradients)) {
      const rate = this.recipe.rate * rateShare * (rateShareOf?.(name) ?? 1);
      const stride = (rate * Math.sqrt(1 - SMOOTHING ** steps)) / (1 - MOMENTUM ** steps);
      const kept = shape.length > 1 ? 1 - rate * (decayOf?.(name) ?? decay) : 1;
      const [weights, average, momenta, powers] = state.map((blocks) => blocks[name].values);
      for (let at = 0; at < weights.length; at++) {
        const slope = gain * gradient[at];
        const mean = (momenta[at] += (1 - MOMENTUM) * (slope - momenta[at]));
        const square = (powers[at] += (1 - SMOOTHING) * (slope * slope - powers[at]));
        weights[at] = kept * weights[at] - (stride * mean) / (Math.sqrt(square) + GRADIENT_FLOOR);
        average[at] += share * (weights[at] - average[at]);
      }
    }
    return true;
  }
}

function energyOf(blocks: Blocks): number {
  let energy = 0;
  for (const { values } of Object.values(blocks))
    for (let at = 0; at < values.length; at++) energy += values[at] * values[at];
  return energy;
}
