// Finds the basin that the fit starts in: many first guesses, each improved a little on a coarse grid.
import type { Progress } from "../../../runtime/progress.ts";
import type { Random } from "../../../math/random.ts";
import { clamp } from "../../../math/statistics.ts";
import { dispersionOf } from "./dispersion.ts";
import { type Estimate, improve, likeliestMemory } from "./em.ts";
import { Grid } from "./grid.ts";
import { Inducing } from "./inducing.ts";
import { type Spikes, discounted } from "./spikes.ts";
import { principalPath, unfoldedPath } from "./starts.ts";
import { type Tuning, tuningAlong } from "./tuning.ts";

/** For one latent and for two. */
const COARSE = [
  { side: 32, inducingSide: 20, kernel: { variance: 1, width: 0.45 } },
  { side: 12, inducingSide: 8, kernel: { variance: 2, width: 0.9 } },
];
const FIRST_MEMORY_BINS = 15;
const HEAT_ROUNDS = 8;
const FINAL_ROUNDS = 12;
const CALIBRATING_ROUNDS = 3;
/** Beyond this the latent would stand still. */
const DISCOUNT_MAX = 8;
/** One start in so many goes on to the final. */
const STARTS_PER_FINALIST = 4;
/** Of the progress bar. */
const HEATS_SHARE = 0.7;

export interface SearchOptions {
  readonly latents: number;
  readonly starts: number;
  /** In bins. By default it is learned. */
  readonly memory: number | undefined;
  readonly random: Random;
}

export interface Found {
  readonly tuning: Tuning;
  /** What the counts are to be discounted by, at least 1. */
  readonly discount: number;
}

export function search(spikes: Spikes, options: SearchOptions, progress: Progress): Found {
  const { latents, starts, memory = FIRST_MEMORY_BINS, random } = options;
  const { side, inducingSide, kernel } = COARSE[latents - 1];
  const grid = new Grid(latents, side);
  const blank = { inducing: new Inducing(latents, inducingSide, kernel), curves: [], memory };
  const first = tuningAlong(spikes, principalPath(spikes, latents, memory), blank);
  const plain = { tuning: improve(spikes, grid, first, HEAT_ROUNDS).tuning, discount: 1 };
  const pilot = calibrated(spikes, grid, plain, options);

  const fair = discounted(spikes, pilot.discount);
  const paced = { ...blank, memory: pilot.tuning.memory };
  const heats = Array.from({ length: starts }, (_, turn) => {
    progress((HEATS_SHARE * turn) / starts, `start ${turn + 1} of ${starts}`);
    const path =
      turn === 0
        ? principalPath(fair, latents, paced.memory)
        : unfoldedPath(fair, latents, paced.memory, turn - 1, random);
    return improve(fair, grid, tuningAlong(fair, path, paced), HEAT_ROUNDS);
  });
  const finalists = ranked(heats).slice(0, Math.ceil(starts / STARTS_PER_FINALIST));
  const [{ tuning }] = ranked(
    finalists.map((heat, turn) => {
      progress(HEATS_SHARE + ((1 - HEATS_SHARE) * turn) / finalists.length, "the best starts");
      return improve(fair, grid, heat.tuning, FINAL_ROUNDS);
    }),
  );
  return calibrated(spikes, grid, { ...pilot, tuning }, options);
}

/**
 * Finds the discount that is the counts' dispersion under the model that has it. It divides the counts
 * and, unless the user has fixed that, multiplies the likeliest time constant.
 */
function calibrated(spikes: Spikes, grid: Grid, start: Found, options: SearchOptions): Found {
  let { tuning, discount } = start;
  const likeliest = options.memory ?? likeliestMemory(spikes, grid, tuning);
  const memoryAt = (factor: number): number => options.memory ?? likeliest * factor;
  for (let round = 0; round < CALIBRATING_ROUNDS; round++) {
    const fair = discounted(spikes, discount);
    ({ tuning } = improve(fair, grid, { ...tuning, memory: memoryAt(discount) }, 1));
    discount = clamp(discount * dispersionOf(fair, grid, tuning), 1, DISCOUNT_MAX);
  }
  return { tuning: { ...tuning, memory: memoryAt(discount) }, discount };
}

function ranked(estimates: Estimate[]): Estimate[] {
  return estimates.sort((one, other) => other.evidence - one.evidence);
}
