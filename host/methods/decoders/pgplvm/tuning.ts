// A fitted model on the host, and what it says of some spikes.
import { addScaled, dot } from "../../../math/statistics.ts";
import type { Grid } from "./grid.ts";
import { type Inducing, Stencil } from "./inducing.ts";
import { type Hmm, type Tallies, chainOn, likelihoodsOf } from "./smoother.ts";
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

/** The hidden Markov model of some spikes on a grid. */
export function hmmOf(spikes: Spikes, grid: Grid, tuning: Tuning): Hmm {
  const likelihoods = likelihoodsOf(spikes, logGainsOn(grid, tuning));
  return { spikes, likelihoods, chain: chainOn(grid, tuning.memory) };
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

const HALVINGS_MAX = 20;
/** In nats. A step that promises less is the last. */
const GAIN_MIN = 1e-3;

/** What a channel did at each of a stencil's places. */
interface Tally {
  readonly spikes: Float64Array;
  /** The spikes that its mean rate would have given. */
  readonly expected: Float64Array;
}

interface Mode {
  /** The log of its rate over its mean rate, at the inducing points. */
  readonly curve: Float64Array;
  /** What the curve's freedom costs in Laplace's evidence: ½ cᵀ(Kᶻ)⁻¹c + ½ log |I + K W|. */
  readonly cost: number;
  /** Σ y f − μ eᶠ, less the cost. */
  readonly evidence: number;
}

/** A channel's tuning curve, given where its spikes fell: the mode of its posterior, by Newton's method. */
function findMode(
  inducing: Inducing,
  stencil: Stencil,
  tally: Tally,
  start: Float64Array | undefined,
  stepsMax: number,
): Mode {
  let now = pointAt(inducing, stencil, tally, start ?? new Float64Array(inducing.size));
  let logDeterminant = 0;
  for (let step = 0; step < stepsMax; step++) {
    const residuals = tally.spikes.slice();
    addScaled(residuals, now.rates, -1);
    const gradient = stencil.gather(residuals);
    addScaled(gradient, now.restoring, -1);
    const curvature = stencil.curvature(inducing, now.rates);
    const direction = curvature.solve(gradient);
    logDeterminant = curvature.logDeterminant + inducing.logDeterminant;
    for (let halvings = 0; halvings < HALVINGS_MAX; halvings++) {
      const curve = now.curve.slice();
      addScaled(curve, direction, 2 ** -halvings);
      const next = pointAt(inducing, stencil, tally, curve);
      if (!(next.value >= now.value)) continue;
      now = next;
      break;
    }
    if (dot(gradient, direction) < 2 * GAIN_MIN) break;
  }
  const cost = (dot(now.curve, now.restoring) + logDeterminant) / 2;
  return { curve: now.curve, cost, evidence: now.value - logDeterminant / 2 };
}

interface Point {
  readonly curve: Float64Array;
  readonly rates: Float64Array;
  readonly restoring: Float64Array;
  /** Σ y f − μ eᶠ − ½ cᵀ(Kᶻ)⁻¹c. */
  readonly value: number;
}

function pointAt(inducing: Inducing, stencil: Stencil, tally: Tally, curve: Float64Array): Point {
  const rates = stencil.read(curve);
  const restoring = inducing.restoring(curve);
  let value = dot(tally.spikes, rates) - dot(curve, restoring) / 2;
  for (let place = 0; place < rates.length; place++)
    value -= rates[place] = tally.expected[place] * Math.exp(rates[place]);
  return { curve, rates, restoring, value };
}
