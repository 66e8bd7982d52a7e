// How much energy must wake a group, so that it sleeps through no spike that it would accept.
import { MEDIAN_OVER_DEVIATION, sumOf } from "../../../math/statistics.ts";
import { NOISE_ONE } from "../../../model/stages/sorter.ts";
import { type Cell, costOf, energiesOf, leastMatch } from "./cell.ts";
import type { Window } from "./window.ts";

/** The noise beside a spike may be this many deviations quieter than usual. */
const QUIET_DEVIATIONS = 1.5;
const ENERGY_ONE = NOISE_ONE ** 2 / 256;

/** The energy in the core of the cell's faintest spike, over the square of its usual amplitude. */
export function faintestOf(cell: Cell, core: number, { length, burst }: Window): number {
  const energies = energiesOf([cell], length);
  const from = (start: number): number =>
    sumOf(energies.subarray(Math.max(start, 0), start + burst));
  // Bursts start at every eighth sample, wherever the spike does.
  const shares = Array.from({ length: 8 }, (_, offset) => from(8 * core - offset));
  return Math.min(...shares) * (leastMatch(cell, costOf(cell, length)) / cell.amplitude) ** 2;
}

/** The block of 8 samples from which a burst holds most of the faintest spike of any cell. */
export function coreOf(cells: readonly Cell[], window: Window): number {
  if (window.burst === 0) return 0;
  const energies = Array.from({ length: (window.length - window.burst) / 8 + 1 }, (_, core) =>
    Math.min(...cells.map((cell) => faintestOf(cell, core, window) * cell.amplitude ** 2)),
  );
  return Math.max(energies.indexOf(Math.max(...energies)), 0);
}

/** In the kernel's units. The noise is white within its band, so its variance is that band's share. */
export function quietEnergyOf(levels: readonly number[], { burst }: Window): number {
  const variances = levels.map((level) => (level / MEDIAN_OVER_DEVIATION / NOISE_ONE) ** 2);
  const mean = burst * sumOf(variances);
  return ENERGY_ONE * Math.max(mean - QUIET_DEVIATIONS * Math.sqrt(2 * mean), 0);
}
