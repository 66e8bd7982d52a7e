// A fitted model on the host, and what it says of some spikes.
import { type Mode, findMode } from "./curves.ts";
import type { Grid } from "./grid.ts";
import { type Inducing, Stencil } from "./inducing.ts";
import { type Tallies, chainOn, filter, likelihoodsOf, smooth } from "./smoother.ts";
import type { Spikes } from "./spikes.ts";

const NEWTON_STEPS_MAX = 25;

export interface Tuning {
  readonly inducing: Inducing;
  /** For each channel, the log of its rate over its mean rate, at the inducing points. None at first. */
  readonly curves: readonly Float64Array[];
  /** The latent's time constant, in bins. */
  readonly memory: number;
}

export function logGainsOn(grid: Grid, { inducing, curves }: Tuning): Float64Array[] {
  const stencil = new Stencil(inducing, grid.coordinates);
  return curves.map((curve) => stencil.read(curve));
}

/** Each bin's, given all of them. */
export function beliefsOf(spikes: Spikes, grid: Grid, tuning: Tuning): Float64Array {
  const likelihoods = likelihoodsOf(spikes, logGainsOn(grid, tuning));
  return smooth(spikes, likelihoods, chainOn(grid, tuning.memory)).beliefs;
}

/** In nats over constant rates. */
export function logLikelihoodOf(spikes: Spikes, grid: Grid, tuning: Tuning): number {
  const likelihoods = likelihoodsOf(spikes, logGainsOn(grid, tuning));
  return filter(spikes, likelihoods, chainOn(grid, tuning.memory));
}

/** The likeliest curves if the latent took this path. */
export function tuningAlong(spikes: Spikes, path: Float64Array, tuning: Tuning): Tuning {
  const { inducing } = tuning;
  const stencil = new Stencil(inducing, path);
  const curves = spikes.counts.map((counts, channel) => {
    const expected = new Float64Array(spikes.bins).fill(spikes.means[channel]);
    const tally = { spikes: Float64Array.from(counts), expected };
    return findMode(inducing, stencil, tally, tuning.curves[channel], NEWTON_STEPS_MAX).curve;
  });
  return { ...tuning, curves };
}

/** The same for a belief over a grid. */
export function modesGiven(
  { visits, spikes, means }: Tallies,
  grid: Grid,
  { inducing, curves }: Tuning,
  stepsMax = NEWTON_STEPS_MAX,
): Mode[] {
  const stencil = new Stencil(inducing, grid.coordinates);
  return spikes.map((own, channel) => {
    const expected = visits.map((bins) => bins * means[channel]);
    return findMode(inducing, stencil, { spikes: own, expected }, curves[channel], stepsMax);
  });
}
