// The parts of a signal that hold spikes. Filters learn nothing from the rest.
import type { Signal } from "../../../math/correlate.ts";
import { spread } from "../../../math/statistics.ts";
import { NOISE_ONE } from "../../../model/stages/sorter.ts";
import { headOf } from "../sorting/cell.ts";
import { type Sorting, plusSpikes } from "../sorting/sorting.ts";

/** Room for a code to stray from its spike's onset. */
const SLACK = 8;

export interface Stretch {
  readonly start: number;
  readonly end: number;
  /** How many it holds. */
  readonly spikes: number;
}

/** Those of up to `spikesMax` spikes of each cell. Spikes that overlap share one, so none is cut. */
export function stretchesOf({ onsets, window, signal }: Sorting, spikesMax: number): Stretch[] {
  const chosen = new Set(onsets.flatMap((own) => spread(own, spikesMax)));
  const stretches: (Stretch & { isChosen: boolean })[] = [];
  for (const onset of onsets.flat().sort((one, other) => one.time - other.time)) {
    const start = Math.round(onset.time) - SLACK;
    const end = start + window.length + 2 * SLACK;
    const isJoined = start < (stretches.at(-1)?.end ?? -Infinity);
    const before = (isJoined && stretches.pop()) || { start, spikes: 0, isChosen: false };
    const isChosen = before.isChosen || chosen.has(onset);
    stretches.push({ start: before.start, end, spikes: before.spikes + 1, isChosen });
  }
  return stretches.filter(
    ({ start, end, isChosen }) => isChosen && start >= 0 && end <= signal[0].length,
  );
}

/** The signal with its spikes' tails taken out, since no filter covers them. */
export function withoutTails({ residual, cells, onsets }: Sorting): Signal {
  return plusSpikes(residual, cells.map(headOf), onsets);
}

/** Stretches end to end, frame after frame, and by default in SDs of the noise. */
export function joinStretches(
  signal: Signal,
  stretches: readonly Stretch[],
  one = NOISE_ONE,
): Float64Array {
  const length = stretches.reduce((sum, { start, end }) => sum + end - start, 0);
  const frames = new Float64Array(length * signal.length);
  let at = 0;
  for (const { start, end } of stretches) {
    for (let sample = start; sample < end; sample++) {
      for (const samples of signal) frames[at++] = samples[sample] / one;
    }
  }
  return frames;
}
