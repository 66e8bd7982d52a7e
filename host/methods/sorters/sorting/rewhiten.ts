// The whitening that suits a group once its cells are known.
import type { Signal } from "../../../math/correlate.ts";
import { spread } from "../../../math/statistics.ts";
import { NOISE_ONE } from "../../../model/stages/sorter.ts";
import type { Whitened, Whitening } from "../../frontend/whitening.ts";
import { Snippets } from "../snippets.ts";
import { type Cell, cellOf, likenessOf, timesOf } from "./cell.ts";
import { type Sorting, tailOf } from "./sorting.ts";

/** Guarding against hum costs a broad spike some of its amplitude, which fainter cells cannot spare. */
const AMPLITUDE_TO_SPARE = 6;
/**
 * The shares of a burst's power that the whitening tries to allow for. Each cell must keep this many SDs
 * over the noise and over each other cell, or this share of what it had.
 */
const BURST_SHARES = [1, 0.4, 0.15, 0.06, 0.025];
const AMPLE = 5.5;
const KEPT_SHARE = 0.9;

/** Fits the whitening to what lies between the spikes now known, and gives the cells as it shows them. */
export function whitenAgain(
  sorting: Sorting,
  whitening: Whitening,
): { whitened: Whitened; cells: Cell[] } {
  const { cells, onsets, window } = sorting;
  const canSpare = cells.every(({ amplitude }) => amplitude >= AMPLITUDE_TO_SPARE);
  const peaks = timesOf(onsets.flat(), window.lead);
  const quiet = whitening.around(peaks, canSpare);
  const plain = cellsIn(quiet.signal, sorting);
  const margins = whitening.bursts ? marginsOf(plain, window.length) : [];
  // Bursts are whitened too, as far as the cells can spare. For those that all channels share, that is a common reference.
  for (const share of whitening.bursts ? BURST_SHARES : []) {
    const whitened = whitening.around(peaks, canSpare, share);
    const seen = cellsIn(whitened.signal, sorting);
    const canBear = marginsOf(seen, window.length).every(
      (margin, at) => margin >= Math.min(AMPLE, KEPT_SHARE * margins[at]),
    );
    if (canBear) return { whitened, cells: seen };
  }
  return { whitened: quiet, cells: plain };
}

/** The cells that have spikes, as another whitening of the same recording shows them. */
function cellsIn(signal: Signal, { cells, onsets, window }: Sorting): Cell[] {
  return cells.flatMap((cell, unit) => {
    const times = timesOf(spread(onsets[unit], 1000));
    if (times.length === 0) return [];
    const snippets = Snippets.cut(signal, times, window.length, 1 / NOISE_ONE);
    const { waveform, amplitude } = cellOf(snippets, cell.chance);
    const gain = amplitude / cell.amplitude;
    const tail = tailOf(signal, onsets[unit], window).map((value) => value / gain);
    return [{ ...cell, waveform, tail, amplitude, spread: gain * cell.spread }];
  });
}

/** In SDs: each cell's distance from nothing, and from each cell before it. */
function marginsOf(cells: readonly Cell[], length: number): number[] {
  return cells.flatMap((cell, at) => [
    cell.amplitude,
    ...cells.slice(0, at).map((other) => {
      const shared = 2 * likenessOf(other, cell, length) * cell.amplitude * other.amplitude;
      return Math.sqrt(Math.max(cell.amplitude ** 2 + other.amplitude ** 2 - shared, 0));
    }),
  ]);
}
