// A real cell's shape varies. What its waveform misses of a large spike can pass for a small spike.
import type { Signal } from "../../../math/correlate.ts";
import { blocksOf } from "../../../math/scans.ts";
import { medianOf, spread } from "../../../math/statistics.ts";
import { NOISE_ONE } from "../../../model/stages/sorter.ts";
import { Snippets } from "../snippets.ts";
import { type Cell, type Onset, likenessOf, timesOf } from "./cell.ts";
import type { Window } from "./window.ts";

const SNIPPETS_MAX = 100;
/** A median misfit up to this many times the noise's energy is noise. */
const NOISE_MARGIN = 1.25;
/** A piece has up to this many times the energy of the median misfit beyond that. */
const PIECE_RATIO = 8;
const SPILL_MAX = 0.5;
/** A cell that spills this much is no single waveform. Those that are this like it may be its others. */
export const SPILL_MARKED = 0.1;
const KIN_LIKENESS = 0.6;

/** One for each cell. */
export function spillsOf(
  residual: Signal,
  cells: readonly Cell[],
  onsets: readonly (readonly Onset[])[],
  length: number,
): number[] {
  const start = residual.map((samples) => blocksOf(samples.subarray(0, 2 ** 17), length).energies);
  const energies = start[0].map((_, at) => start.reduce((sum, own) => sum + own[at], 0));
  const noise = medianOf(energies.filter(Boolean)) / NOISE_ONE ** 2;
  return cells.map(({ amplitude }, unit) => {
    const times = timesOf(spread(onsets[unit], SNIPPETS_MAX)).map(Math.round);
    // A wide spike also leaves what lies before its window, and after its tail.
    const misfit = Math.max(
      ...[-0.5, 0, 1].map((shift) =>
        medianOf(
          Snippets.cut(
            residual,
            times.map((time) => time + shift * length),
            length,
            1 / NOISE_ONE,
          ).along(),
        ),
      ),
    );
    const excess = Math.max(misfit - NOISE_MARGIN * noise, 0);
    return Math.min(Math.sqrt(PIECE_RATIO * excess) / amplitude, SPILL_MAX);
  });
}

/**
 * A search would build each spike of such a cell out of several waveforms, which then learn from each other's
 * errors. So while cells are sought, those that are like one that spills share its refractory period.
 */
export function labelsOf(cells: readonly Cell[], length: number): number[] {
  let names = [...cells.keys()];
  cells.forEach((cell, unit) => {
    if ((cell.spill ?? 0) < SPILL_MARKED) return;
    const alike = names.filter(
      (_, other) => likenessOf(cell, cells[other], length) >= KIN_LIKENESS,
    );
    const name = names[unit];
    names = names.map((own) => (alike.includes(own) ? name : own));
  });
  const distinct = [...new Set(names)];
  return names.map((name) => distinct.indexOf(name));
}

/** Leaves out the spikes that are pieces of others, as the kernel's review does. */
export function withoutPieces(
  cells: readonly Cell[],
  onsets: Onset[][],
  { length, tail }: Window,
): Onset[][] {
  const spilling = [...cells.keys()].filter((unit) => cells[unit].spill);
  return spilling.reduce((kept, unit) => {
    const [wholes, { spill = 0 }] = [onsets[unit], cells[unit]];
    return kept.map((own) => {
      let first = 0;
      return own.filter(({ time, amplitude }) => {
        while (wholes[first]?.time <= time - length - tail) first++;
        for (let at = first; wholes[at]?.time < time + length; at++)
          if (spill * wholes[at].amplitude > amplitude) return false;
        return true;
      });
    });
  }, onsets);
}
