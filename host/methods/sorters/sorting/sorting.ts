// A signal taken apart into the spikes of some cells and what is left.
import type { Signal } from "../../../math/correlate.ts";
import { addScaled, clamp } from "../../../math/statistics.ts";
import { TIME_STEPS } from "../../../model/ports.ts";
import { NOISE_ONE } from "../../../model/stages/sorter.ts";
import { cutOut } from "../interpolation.ts";
import { type Cell, type Onset, spanOf } from "./cell.ts";
import { runKernel } from "./run-kernel.ts";
import { type Shaper, createSorter, shapeOf } from "./stage.ts";
import type { Window } from "./window.ts";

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
