// Expectation and maximisation on a grid, which sums over all paths where a climb follows one.
import { clamp } from "../signal/statistics.ts";
import type { Grid } from "./grid.ts";
import { Inducing, type Kernel } from "./inducing.ts";
import { type Tallies, chainOn, filter, likelihoodsOf, meansOf, tallyOf } from "./smoother.ts";
import type { Spikes } from "./spikes.ts";
import { type Tuning, beliefsOf, logGainsOn, logLikelihoodOf, modesGiven } from "./tuning.ts";

/** In bins. */
const MEMORY_RANGE = [1, 2000] as const;
const MEMORY_FACTOR = 1.5;
const KERNEL_FACTORS: Kernel = { variance: 2, width: 1.3 };
const KERNEL_STEPS_MAX = 3;
/** The dispersion is measured over windows, of which there must be this many. */
const WINDOWS_MIN = 10;

export interface Estimate {
  readonly tuning: Tuning;
  /** In nats over constant rates: the log-likelihood, less what the curves' freedom costs. */
  readonly evidence: number;
}

/** Each round takes one of Newton's steps for each curve. */
export function improve(spikes: Spikes, grid: Grid, start: Tuning, rounds: number): Estimate {
  let tuning = start;
  let cost = 0;
  for (let round = 0; round < rounds; round++) {
    const modes = modesGiven(tallyOf(spikes, beliefsOf(spikes, grid, tuning)), grid, tuning, 1);
    tuning = { ...tuning, curves: modes.map(({ curve }) => curve) };
    cost = modes.reduce((sum, mode) => sum + mode.cost, 0);
  }
  return { tuning, evidence: logLikelihoodOf(spikes, grid, tuning) - cost };
}

/** A step from `near` towards the likeliest time constant, by a parabola through three. */
export function likelierMemory(spikes: Spikes, grid: Grid, tuning: Tuning, near: number): number {
  const likelihoods = likelihoodsOf(spikes, logGainsOn(grid, tuning));
  const [shorter, middle, longer] = [-1, 0, 1].map((power) =>
    filter(spikes, likelihoods, chainOn(grid, near * MEMORY_FACTOR ** power)),
  );
  const bend = Math.max(2 * middle - shorter - longer, Number.EPSILON);
  return clamp(near * MEMORY_FACTOR ** clamp((longer - shorter) / (2 * bend), -2, 2), ...MEMORY_RANGE);
}

/**
 * The residuals' variance over Poisson's, in windows as long as the latent's time constant. Bursts and
 * slow swings of a cell's own raise it.
 */
export function dispersionOf(spikes: Spikes, grid: Grid, tuning: Tuning): number {
  const width = Math.max(Math.floor(Math.min(tuning.memory, spikes.bins / WINDOWS_MIN)), 1);
  const beliefs = beliefsOf(spikes, grid, tuning);
  const windows = Math.floor(spikes.bins / width);
  const visits = new Float64Array(windows * grid.points);
  for (let at = 0; at < windows * width * grid.points; at++)
    visits[Math.floor(at / (width * grid.points)) * grid.points + (at % grid.points)] += beliefs[at];

  let [squares, variances] = [0, 0];
  logGainsOn(grid, tuning).forEach((logGains, channel) => {
    const rates = logGains.map((logGain) => spikes.means[channel] * Math.exp(logGain));
    meansOf(visits, rates, 1).forEach((expected, window) => {
      const own = spikes.counts[channel].subarray(window * width, (window + 1) * width);
      squares += own.reduce((sum, count) => sum + count, -expected) ** 2;
      variances += expected;
    });
  });
  return squares / variances;
}

/** Curves on a lattice of this side, under the kernel with the most evidence near that of `tuning`. */
export function withBestKernel(tallies: Tallies, grid: Grid, tuning: Tuning, side: number): Tuning {
  const estimateBy = (kernel: Kernel, curves: Tuning["curves"]): Estimate => {
    const start = { ...tuning, inducing: new Inducing(grid.latents, side, kernel), curves };
    const modes = modesGiven(tallies, grid, start);
    const evidence = modes.reduce((sum, mode) => sum + mode.evidence, 0);
    return { tuning: { ...start, curves: modes.map(({ curve }) => curve) }, evidence };
  };
  let best = estimateBy(tuning.inducing.kernel, []);
  for (const name of ["variance", "width"] as const) {
    for (const power of [-1, 1]) {
      const before = best;
      for (let step = 0; step < KERNEL_STEPS_MAX; step++) {
        const { inducing, curves } = best.tuning;
        const changed = inducing.kernel[name] * KERNEL_FACTORS[name] ** power;
        const next = estimateBy({ ...inducing.kernel, [name]: changed }, curves);
        if (!(next.evidence > best.evidence)) break;
        best = next;
      }
      if (best !== before) break;
    }
  }
  return best.tuning;
}
