// What follows each cell's waveform. Neither learner looks there, as no spike is matched on it.
import type { Signal } from "../../../math/correlate.ts";
import { addScaled, normalise, spread } from "../../../math/statistics.ts";
import { NOISE_ONE } from "../../../model/stages/sorter.ts";
import { cutOut } from "../interpolation.ts";
import type { Onset } from "./cell.ts";
import type { Window } from "./window.ts";

const SPIKES_MAX = 1000;
/** Beside a waveform's norm of 1. A larger tail could start spikes whose tails start more. */
const NORM_MAX = 0.35;

/** The least-squares tail of some spikes, from a signal that `known` has been taken out of. */
export function tailOf(
  signal: Signal,
  onsets: readonly Onset[],
  window: Window,
  known?: Float64Array,
): Float64Array {
  const tail = known?.slice() ?? new Float64Array(signal.length * window.tail);
  const some = spread(onsets, SPIKES_MAX);
  const energy = some.reduce((sum, { amplitude }) => sum + amplitude ** 2, 0);
  for (const { time, amplitude } of some) {
    const rest = cutOut(signal, time + window.length, window.tail, 1 / NOISE_ONE);
    addScaled(tail, rest, amplitude / energy);
  }
  const norm = Math.min(normalise(tail), NORM_MAX);
  return tail.map((value) => norm * value);
}
