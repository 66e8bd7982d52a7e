// The whole fit of the latent and the tuning curves, from spikes alone.
import { climb } from "../../../math/quasi-newton.ts";
import { sumOf } from "../../../math/statistics.ts";
import type { Progress } from "../../../runtime/progress.ts";
import { decoupledAt } from "./decoupled.ts";
import { improve, withBestKernel } from "./em.ts";
import { Grid } from "./grid.ts";
import { type Found, type SearchOptions, search } from "./search.ts";
import { filter, meansOf, smooth, tallyOf } from "./smoother.ts";
import { type Spikes, discounted, liveliest, ofChannels, split, thinned } from "./spikes.ts";
import { type Straightening, straighteningOf } from "./straighten.ts";
import { type Tuning, hmmOf, modesGiven, tuningAlong } from "./tuning.ts";

/** For one latent and for two. */
const FINE = [
  { side: 64, inducingSide: 32 },
  { side: 20, inducingSide: 11 },
];
/** What the path is found from. The other channels still get their curves. */
const CHANNELS_MAX = 128;
const SEARCH_BINS_MAX = 3000;
const BINS_MAX = 16_000;
const TRAINING_SHARE = 70 / 85;
/** A shorter recording has no bins to spare. */
const VALIDATED_BINS_MIN = 250;
/** Of the objective, while the Laplace approximation stays frozen. */
const EVALUATIONS = 8;
const SETTLING_ROUNDS = 3;
/** The shares of the progress bar at which the passes start and end. */
const PHASES = [0.5, 0.85];

export interface LatentOptions extends SearchOptions {
  /** The most passes of the decoupled Laplace fit. */
  readonly passes: number;
  /** The most points along a latent that are worth fitting on. */
  readonly side: number;
}

export interface Latent extends Found {
  /** The likeliest path through the bins that were trained on. */
  readonly path: Float64Array;
  readonly passes: number;
  readonly straightening: Straightening;
  /** After each pass, the validation bins' log-likelihood over that of constant rates, in bits a spike. */
  readonly heldOutBits: readonly number[];
}

export function fitLatent(whole: Spikes, options: LatentOptions, progress: Progress): Latent {
  const { side, inducingSide } = FINE[options.latents - 1];
  const grid = new Grid(options.latents, Math.min(side, options.side));
  const all = thinned(whole, BINS_MAX);
  const lively = ofChannels(all, liveliest(all, CHANNELS_MAX));
  // The search sees every bin, since what happens only late in a recording also needs its place.
  const { tuning: coarse, discount } = search(
    thinned(lively, SEARCH_BINS_MAX),
    options,
    (fraction, note) => progress(fraction * PHASES[0], note),
  );

  const parts = split(lively, all.bins < VALIDATED_BINS_MIN ? 1 : TRAINING_SHARE);
  const [training, validation] = parts.map((part) => discounted(part, discount));
  const beliefs = smooth(hmmOf(training, grid, coarse));
  const latticeSide = Math.min(inducingSide, grid.side);
  let best = {
    tuning: withBestKernel(tallyOf(training, beliefs), grid, coarse, latticeSide),
    path: meansOf(beliefs, grid.coordinates, options.latents),
    passes: 0,
  };
  const heldOutBits: number[] = [];
  const judge = (tuning: Tuning): void => {
    const expected = validation.bins * sumOf(validation.means);
    if (expected > 0)
      heldOutBits.push(filter(hmmOf(validation, grid, tuning)) / expected / Math.LN2);
  };
  for (let passes = 1; passes <= options.passes; passes++) {
    const share = (passes - 1) / options.passes;
    progress(PHASES[0] + share * (PHASES[1] - PHASES[0]), `pass ${passes}`);
    const next = laplacePass(training, best);
    judge(next.tuning);
    if (heldOutBits[passes - 1] < heldOutBits[passes - 2]) break;
    best = { ...next, passes };
  }
  if (options.passes === 0) judge(best.tuning);

  // One path leans towards the spikes that it was fitted to, and leaves the curves too sharp for a
  // filter, which weighs all paths. A few rounds on the grid settle them, with every bin.
  progress(PHASES[1], "tuning curves");
  const fair = discounted(lively, discount);
  const { tuning } = improve(fair, grid, best.tuning, SETTLING_ROUNDS - 1);
  const tallies = tallyOf(discounted(all, discount), smooth(hmmOf(fair, grid, tuning)));
  const curves = modesGiven(tallies, grid, { ...tuning, curves: [] }).map(({ curve }) => curve);
  const straightening = straighteningOf(fair, grid, tuning);
  return { ...best, tuning: { ...tuning, curves }, straightening, discount, heldOutBits };
}

/** Freezes the Laplace approximation at a path, climbs, and finds the modes at the new path. */
export function laplacePass(
  spikes: Spikes,
  start: Pick<Latent, "tuning" | "path">,
): Pick<Latent, "tuning" | "path"> {
  const modes = tuningAlong(spikes, start.path, start.tuning);
  const path = climb(decoupledAt(spikes, modes, start.path), start.path, EVALUATIONS);
  return { path, tuning: tuningAlong(spikes, path, modes) };
}
