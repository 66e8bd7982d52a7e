// A signal taken apart into the spikes of some cells and what is left.
import type { Signal } from "../../../math/correlate.ts";
import { addScaled, normalise, spread } from "../../../math/statistics.ts";
import { concatenated } from "../../../math/vectors.ts";
import { NOISE_ONE } from "../../../model/stages/sorter.ts";
import { cutOut } from "../interpolation.ts";
import { Snippets, plusTrains, sumAround } from "../snippets.ts";
import { type Cell, type Onset, spanOf, timesOf } from "./cell.ts";
import { findOnsets } from "./search.ts";
import { withoutPieces } from "./spill.ts";
import type { Shaper } from "./stage.ts";
import type { Window } from "./window.ts";

const TAIL_SPIKES_MAX = 1000;
/** Beside a waveform's norm of 1. A larger tail could start spikes whose tails start more. */
const TAIL_NORM_MAX = 0.35;

export interface Sorting {
  readonly signal: Signal;
  readonly window: Window;
  readonly cells: readonly Cell[];
  /** Those of each cell. */
  readonly onsets: readonly (readonly Onset[])[];
  readonly residual: Signal;
}

export function sortWith(
  shaper: Shaper,
  window: Window,
  cells: readonly Cell[],
  signal: Signal,
): Sorting {
  const onsets = withoutPieces(cells, findOnsets(shaper, window, cells, signal), window);
  return { signal, window, cells, onsets, residual: plusSpikes(signal, cells, onsets, -1) };
}

/** The same spikes with better cells, whose windows start `shifts` later. */
export function withCells(
  sorting: Sorting,
  cells: readonly Cell[],
  shifts: readonly number[] = [],
): Sorting {
  const onsets = sorting.onsets.map((own, unit) =>
    shifts[unit]
      ? own.map(({ time, amplitude }) => ({ time: time + shifts[unit], amplitude }))
      : own,
  );
  return { ...sorting, cells, onsets, residual: plusSpikes(sorting.signal, cells, onsets, -1) };
}

/** With only these units. The residual stays as it is. */
export function withUnits(sorting: Sorting, units: readonly number[]): Sorting {
  const cells = units.map((unit) => sorting.cells[unit]);
  return { ...sorting, cells, onsets: units.map((unit) => sorting.onsets[unit]) };
}

/** Without the cells that never fired. */
export function withSpikes(sorting: Sorting): Sorting {
  const fired = [...sorting.cells.keys()].filter((unit) => sorting.onsets[unit].length > 0);
  return withUnits(sorting, fired);
}

/** A copy of a signal with the spikes of some cells added, or with `sign` −1 taken out. */
export function plusSpikes(
  signal: Signal,
  cells: readonly Cell[],
  onsets: Sorting["onsets"],
  sign = 1,
): Signal {
  const spans = cells.map((cell) => spanOf(cell, cell.waveform.length / signal.length));
  const longest = Math.max(0, ...spans.map(([{ length }]) => length));
  const filled = (values: Float64Array): Float64Array =>
    values.length < longest
      ? concatenated([values, new Float64Array(longest - values.length)])
      : values;
  const trains = spans.map((span, unit) => ({ waveform: span.map(filled), spikes: onsets[unit] }));
  return plusTrains(signal, trains, sign * NOISE_ONE);
}

/** Spikes of a cell, aligned, with all other spikes taken out. Their window starts `shift` later. */
export function snippetsOf(
  { residual, window: { length } }: Pick<Sorting, "residual" | "window">,
  cell: Cell,
  onsets: readonly Onset[],
  shift = 0,
): Snippets {
  return Snippets.cut(residual, timesOf(onsets, shift), length, 1 / NOISE_ONE).add(
    cutOut(spanOf(cell, length), shift, length),
    onsets.map(({ amplitude }) => amplitude),
  );
}

/** The least-squares tail of some spikes, from a signal that `known` has been taken out of. No learner fits it, as no spike is matched on it. */
export function tailOf(
  signal: Signal,
  onsets: readonly Onset[],
  window: Window,
  known?: Float64Array,
): Float64Array {
  const tail = known?.slice() ?? new Float64Array(signal.length * window.tail);
  const some = spread(onsets, TAIL_SPIKES_MAX);
  const energy = some.reduce((sum, { amplitude }) => sum + amplitude ** 2, 0);
  const weights = some.map(({ amplitude }) => amplitude / energy / NOISE_ONE);
  if (tail.length > 0)
    addScaled(tail, sumAround(signal, timesOf(some, window.length), window.tail, weights), 1);
  const norm = Math.min(normalise(tail), TAIL_NORM_MAX);
  return tail.map((value) => norm * value);
}
