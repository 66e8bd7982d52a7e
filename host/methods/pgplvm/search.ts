// Finds the basin that the fit starts in: many first guesses, each improved a little on a coarse grid.
import type { Progress } from "../../runtime/progress.ts";
import type { Random } from "../random.ts";
import { type Estimate, dispersionOf, improve, likelierMemory } from "./em.ts";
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
/** A pilot fit measures the time constant and the dispersion so many times, with some rounds before each. */
const PILOT = { measures: 4, rounds: 2 };
const HEAT_ROUNDS = 8;
const FINAL_ROUNDS = 12;
/** One start in so many goes on to the final. */
const STARTS_PER_FINALIST = 4;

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
  readonly dispersion: number;
}

export function search(spikes: Spikes, options: SearchOptions, progress: Progress): Found {
  const { latents, starts, memory = FIRST_MEMORY_BINS, random } = options;
  const { side, inducingSide, kernel } = COARSE[latents - 1];
  const grid = new Grid(latents, side);
  const blank = { inducing: new Inducing(latents, inducingSide, kernel), curves: [], memory };
  const first = tuningAlong(spikes, principalPath(spikes, latents, memory), blank);
  const pilot = measured(spikes, grid, { tuning: first, dispersion: 1 }, options);

  const fair = discounted(spikes, pilot.dispersion);
  const paced = { ...blank, memory: pilot.tuning.memory };
  const heats = Array.from({ length: starts }, (_, turn) => {
    progress(turn / (starts + starts / 2), `start ${turn + 1} of ${starts}`);
    if (turn === 0) return improve(fair, grid, pilot.tuning, 1);
    const path = unfoldedPath(fair, latents, paced.memory, turn - 1, random);
    return improve(fair, grid, tuningAlong(fair, path, paced), HEAT_ROUNDS);
  });
  if (starts === 1) return pilot;
  const finalists = ranked(heats).slice(0, Math.ceil(starts / STARTS_PER_FINALIST));
  const [{ tuning }] = ranked(
    finalists.map((heat, turn) => {
      progress((2 + turn / finalists.length) / 3, "the best starts");
      return improve(fair, grid, heat.tuning, FINAL_ROUNDS);
    }),
  );
  return measured(spikes, grid, { ...pilot, tuning }, options);
}

/**
 * Learns the time constant and the dispersion. The likelihood takes a cell's own bursts for moves of
 * the latent, so the time constant is lengthened by the root of the dispersion.
 */
function measured(spikes: Spikes, grid: Grid, start: Found, options: SearchOptions): Found {
  let { tuning, dispersion } = start;
  let likeliest = tuning.memory / Math.sqrt(dispersion);
  for (let measure = 0; measure < PILOT.measures; measure++) {
    const fair = discounted(spikes, dispersion);
    ({ tuning } = improve(fair, grid, tuning, PILOT.rounds));
    dispersion = Math.max(dispersionOf(fair, grid, tuning) * dispersion, 1);
    if (options.memory !== undefined) continue;
    likeliest = likelierMemory(fair, grid, tuning, likeliest);
    tuning = { ...tuning, memory: likeliest * Math.sqrt(dispersion) };
  }
  return { tuning, dispersion };
}

function ranked(estimates: Estimate[]): Estimate[] {
  return estimates.sort((one, other) => other.evidence - one.evidence);
}
