// The likelihood hardly tells a latent from a bent copy of it, so a fit may end on either. This takes the
// coordinates that change most slowly (Wiskott and Sejnowski 2002). Under the prior those are the true ones.
import { Matrix } from "ml-matrix";
import { combined } from "../../../math/ridge.ts";
import { dot } from "../../../math/statistics.ts";
import { inverseRoot, principalAxes } from "../../../math/symmetric.ts";
import type { Grid } from "./grid.ts";
import { Inducing, Stencil } from "./inducing.ts";
import { filter } from "./smoother.ts";
import type { Spikes } from "./spikes.ts";
import { type Tuning, hmmOf } from "./tuning.ts";

/** For one latent and for two. */
const INDUCING_SIDES = [10, 7];
/** The prior on a bend. With few bins it leaves the axes straight. */
const BEND = { variance: 15, width: 0.7 };
/** Keeps the steps' matrix regular where the belief never moves. */
const STEP_FLOOR = 1e-9;

/** Each new coordinate's weights on the terms of `termsOf`, the slowest first. */
export type Straightening = readonly Float64Array[];

export function straighteningOf(spikes: Spikes, grid: Grid, tuning: Tuning): Straightening {
  const { latents, points } = grid;
  const beliefs = new Float64Array(spikes.bins * points);
  filter(hmmOf(spikes, grid, tuning), beliefs);

  const { bends, terms } = termsOf(grid);
  const rows = Array.from({ length: spikes.bins }, (_, bin) =>
    terms.map((term) => dot(term, beliefs, bin * points)),
  );
  const steps = new Matrix(
    rows.map((row, bin) =>
      row.map((own, at) => (spikes.starts.has(bin) ? 0 : own - rows[bin - 1][at])),
    ),
  );
  const roughness = steps.transpose().mmul(steps).div(2);
  roughness.add(Matrix.eye(terms.length).mul(STEP_FLOOR));
  const prior = Matrix.from1DArray(bends.size, bends.size, bends.precision);
  roughness.add(Matrix.zeros(terms.length, terms.length).setSubMatrix(prior, latents, latents));
  const centred = new Matrix(rows).center("column");
  const whitening = inverseRoot(roughness);
  const slowest = principalAxes(whitening.mmul(centred.transpose().mmul(centred)).mmul(whitening));

  const visits = new Float64Array(points);
  beliefs.forEach((belief, at) => (visits[at % points] += belief / spikes.bins));
  return slowest.slice(0, latents).map(({ axis }) => {
    const weights = Float64Array.from(whitening.mmul(Matrix.columnVector(axis)).to1DArray());
    return standardised(weights, terms, visits);
  });
}

/** Each new coordinate, at each point of any grid. */
export function placesOn(grid: Grid, straightening: Straightening): Float64Array[] {
  const { terms } = termsOf(grid);
  return straightening.map((weights) => combined(terms, weights));
}

/** At each point: its latents, each inducing point's share of a bend, and 1. */
function termsOf(grid: Grid): { bends: Inducing; terms: Float64Array[] } {
  const bends = new Inducing(grid.latents, INDUCING_SIDES[grid.latents - 1], BEND);
  const stencil = new Stencil(bends, grid.coordinates);
  const shares = Array.from({ length: bends.size }, (_, own) =>
    stencil.read(new Float64Array(bends.size).fill(1, own, own + 1)),
  );
  return { bends, terms: [...grid.axes, ...shares, new Float64Array(grid.points).fill(1)] };
}

/** With a mean of 0 and a variance of 1 over the points, by how much each was visited. */
function standardised(
  weights: Float64Array,
  terms: readonly Float64Array[],
  visits: Float64Array,
): Float64Array {
  weights[weights.length - 1] -= dot(visits, combined(terms, weights));
  const squares = combined(terms, weights).map((place) => place ** 2);
  const deviation = Math.sqrt(dot(visits, squares)) || 1;
  return weights.map((weight) => weight / deviation);
}
