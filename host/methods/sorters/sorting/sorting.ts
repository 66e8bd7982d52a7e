// A signal taken apart into the spikes of some cells and what is left.
import type { Signal } from "../../../math/correlate.ts";
import { addScaled, clamp, normalise, spread } from "../../../math/statistics.ts";
import { TIME_STEPS } from "../../../model/ports.ts";
import { NOISE_ONE } from "../../../model/stages/sorter.ts";
import { cutOut } from "../interpolation.ts";
import { type Cell, type Onset, spanOf } from "./cell.ts";
import { runKernel } from "./run-kernel.ts";
import { type Shaper, createSorter, shapeOf } from "./stage.ts";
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

export async function sortWith(
  shaper: Shaper,
  window: Window,
  cells: readonly Cell[],
  signal: Signal,
): Promise<Sorting> {
  const groups = [{ cells, levels: signal.map(() => NOISE_ONE) }];
  const onsets =
    cells.length > 0
      ? await runKernel(createSorter(shapeOf(shaper, window, groups), groups), signal)
      : [];
  return { signal, window, cells, onsets, residual: plusSpikes(signal, cells, onsets, -1) };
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
  const sum = signal.map((samples) => samples.slice());
  cells.forEach((cell, unit) => addSpikes(sum, cell, onsets[unit], sign));
  return sum;
}

/** Adds a cell's spikes to a signal, or with `sign` −1 takes them out. */
export function addSpikes(
  signal: Signal,
  cell: Cell,
  onsets: readonly Onset[],
  sign: number,
): void {
  const span = spanOf(cell, cell.waveform.length / signal.length);
  const { length } = span[0];
  const phases = Array.from({ length: TIME_STEPS }, (_, step) =>
    cutOut(span, -step / TIME_STEPS, length, sign * NOISE_ONE),
  );
  for (const { time, amplitude } of onsets) {
    const start = Math.floor(time);
    const shifted = phases[Math.round((time - start) * TIME_STEPS) % TIME_STEPS];
    const end = Math.min(length, signal[0].length - start);
    for (let channel = 0; channel < signal.length; channel++) {
      const samples = signal[channel];
      for (let at = Math.max(-start, 0); at < end; at++) {
        const sum =
          samples[start + at] + Math.floor(amplitude * shifted[channel * length + at] + 0.5);
        samples[start + at] = clamp(sum, -32767, 32767);
      }
    }
  }
}

/** Spikes of a cell, aligned, with all other spikes taken out. Their window starts `shift` later. */
export function snippetsOf(
  { residual, window: { length } }: Pick<Sorting, "residual" | "window">,
  cell: Cell,
  onsets: readonly Onset[],
  shift = 0,
): Float64Array[] {
  const own = cutOut(spanOf(cell, length), shift, length);
  return onsets.map(({ time, amplitude }) => {
    const snippet = cutOut(residual, time + shift, length, 1 / NOISE_ONE);
    addScaled(snippet, own, amplitude);
    return snippet;
  });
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
  for (const { time, amplitude } of some) {
    const rest = cutOut(signal, time + window.length, window.tail, 1 / NOISE_ONE);
    addScaled(tail, rest, amplitude / energy);
  }
  const norm = Math.min(normalise(tail), TAIL_NORM_MAX);
  return tail.map((value) => norm * value);
}
