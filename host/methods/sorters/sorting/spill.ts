// A real cell's shape varies. What its waveform misses of a large spike can pass for a small spike.
import { blocksOf } from "../../../math/scans.ts";
import { medianOf, spread } from "../../../math/statistics.ts";
import { NOISE_ONE } from "../../../model/stages/sorter.ts";
import { Snippets } from "../snippets.ts";
import { type Cell, type Onset, timesOf } from "./cell.ts";
import type { Sorting } from "./sorting.ts";

const SNIPPETS_MAX = 200;
/** A median misfit up to this many times the noise's energy is noise. */
const NOISE_MARGIN = 1.25;
/** A piece has up to this many times the energy of the median misfit beyond that. */
const PIECE_RATIO = 8;
const SPILL_MAX = 0.5;

/** One for each cell. */
export function spillsOf({ residual, window: { length }, cells, onsets }: Sorting): number[] {
  const start = residual.map((samples) => blocksOf(samples.subarray(0, 2 ** 17), length).energies);
  const energies = start[0].map((_, at) => start.reduce((sum, own) => sum + own[at], 0));
  const noise = medianOf(energies.filter(Boolean)) / NOISE_ONE ** 2;
  return cells.map(({ amplitude }, unit) => {
    const times = timesOf(spread(onsets[unit], SNIPPETS_MAX)).map(Math.round);
    const misfit = medianOf(Snippets.cut(residual, times, length, 1 / NOISE_ONE).along());
    const excess = Math.max(misfit - NOISE_MARGIN * noise, 0);
    return Math.min(Math.sqrt(PIECE_RATIO * excess) / amplitude, SPILL_MAX);
  });
}

/** Leaves out the spikes that are pieces of others, as the kernel's review does. */
export function withoutPieces(
  cells: readonly Cell[],
  onsets: Onset[][],
  length: number,
): Onset[][] {
  const spilling = [...cells.keys()].filter((unit) => cells[unit].spill);
  return spilling.reduce((kept, unit) => {
    const [wholes, { spill = 0 }] = [onsets[unit], cells[unit]];
    return kept.map((own) => {
      let first = 0;
      return own.filter(({ time, amplitude }) => {
        while (wholes[first]?.time <= time - length) first++;
        for (let at = first; wholes[at]?.time < time + length; at++)
          if (spill * wholes[at].amplitude > amplitude) return false;
        return true;
      });
    });
  }, onsets);
}
