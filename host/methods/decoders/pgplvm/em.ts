// Expectation and maximisation on a grid, which sums over all paths where a climb follows one.
import { hillClimb } from "../../../math/quasi-newton.ts";
import { clamp } from "../../../math/statistics.ts";
import type { Grid } from "./grid.ts";
import { Inducing, type Kernel } from "./inducing.ts";
import { type Tallies, chainOn, filter, smooth, tallyOf } from "./smoother.ts";
import type { Spikes } from "./spikes.ts";
import { type Tuning, hmmOf, modesGiven } from "./tuning.ts";

/** In bins. */
const MEMORY_RANGE = [1, 2000] as const;
const MEMORY_FACTORS = [2, 1 / 2, 1.25, 1 / 1.25];
const KERNEL_FACTORS: Kernel = { variance: 2, width: 1.3 };
const KERNEL_STEPS_MAX = 3;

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
    const modes = modesGiven(tallyOf(spikes, smooth(hmmOf(spikes, grid, tuning))), grid, tuning, 1);
    tuning = { ...tuning, curves: modes.map(({ curve }) => curve) };
    cost = modes.reduce((sum, mode) => sum + mode.cost, 0);
  }
  return { tuning, evidence: filter(hmmOf(spikes, grid, tuning)) - cost };
}

/** The likeliest time constant, by steps from that of `tuning`. */
export function likeliestMemory(spikes: Spikes, grid: Grid, tuning: Tuning): number {
  const hmm = hmmOf(spikes, grid, tuning);
  const scoreOf = (memory: number): number => filter({ ...hmm, chain: chainOn(grid, memory) });
  let [best, score] = [tuning.memory, scoreOf(tuning.memory)];
  for (const factor of MEMORY_FACTORS) {
    for (;;) {
      const memory = clamp(best * factor, ...MEMORY_RANGE);
      const next = scoreOf(memory);
      if (!(next > score)) break;
      [best, score] = [memory, next];
    }
  }
  return best;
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
    best = hillClimb(
      best,
      [-1, 1],
      KERNEL_STEPS_MAX,
      ({ tuning: { inducing, curves }, evidence }, power) => {
        const changed = inducing.kernel[name] * KERNEL_FACTORS[name] ** power;
        const next = estimateBy({ ...inducing.kernel, [name]: changed }, curves);
        return next.evidence > evidence && next;
      },
    );
  }
  return best.tuning;
}
