// Sorts whitened signal with the device's own search, so cells are learned as they will be used.
// Matching is most of the work, so it is done here: once for each waveform, and on few sums of the channels.
import { type Signal, correlate, mix } from "../../../math/correlate.ts";
import { workspaceOf } from "../../../math/host-machine.ts";
import { runsOf, sumBy } from "../../../math/statistics.ts";
import { principalAxes } from "../../../math/symmetric.ts";
import { concatenated } from "../../../math/vectors.ts";
import { padded } from "../../../math/wasm.ts";
import { mapArena } from "../../../model/arena-map.ts";
import { TIME_STEPS } from "../../../model/ports.ts";
import { MARGIN, NOISE_ONE } from "../../../model/stages/sorter.ts";
import { fillArena } from "../../../runtime/machine.ts";
import type { Cell, Onset } from "./cell.ts";
import { combine, momentsOf } from "./projection.ts";
import { type Shaper, createSorter, shapeOf } from "./stage.ts";
import type { Window } from "./window.ts";

/** A spike's match may leave out this much of its energy, in the noise's variance, or as much as is noise in its waveform. */
const NEGLIGIBLE_ENERGY = 1;

const known = new WeakMap<Signal, WeakMap<Float64Array, Int16Array>>();

/** Each cell's spikes in order of time. The signal must not change between calls. */
export function findOnsets(
  shaper: Shaper,
  window: Window,
  cells: readonly Cell[],
  signal: Signal,
): Onset[][] {
  if (cells.length === 0) return [];
  const columns = cells.map((cell) => matchesOf(cell, signal));
  const groups = [{ cells, levels: signal.map(() => NOISE_ONE) }];
  const stage = createSorter(shapeOf(shaper, window, groups), groups);
  const map = mapArena([stage], 1);
  const { hop, lag, length, tail } = window;
  // The search starts a lag early, since Viterbi first looks that far ahead.
  const early = hop * Math.ceil(lag / hop);
  const hops = Math.ceil((early + signal[0].length) / hop);
  const rows = padded(hops * hop + 2 * (hop + lag + length + tail) + 4 * MARGIN);
  const matchesAt = padded(map.bytes);
  const foundAt = (matchesAt + cells.length * rows) / 2;
  const { buffer, words, integers, kernels } = workspaceOf(4 * (foundAt + 3 * hops * cells.length));
  words.fill(0, 0, matchesAt);
  fillArena(buffer, [stage], map);
  columns.forEach((matches, unit) => {
    const start = matchesAt + unit * rows;
    words.fill(0, start, start + MARGIN + early).set(matches, start + MARGIN + early);
    words.fill(0, start + MARGIN + early + matches.length, start + rows);
  });

  const isViterbi = Number("beam" in stage.options);
  const count = kernels.searchMatches(0, isViterbi, 2 * matchesAt, rows, hops, 4 * foundAt);
  const onsets = cells.map((): Onset[] => []);
  for (let at = foundAt; at < foundAt + 3 * count; at += 3) {
    const time = integers[at + 1] / TIME_STEPS - early;
    onsets[integers[at]].push({ time, amplitude: integers[at + 2] / NOISE_ONE });
  }
  return onsets;
}

/** How well a cell matches the signal from each sample on. */
export function matchesOf(cell: Cell, signal: Signal): Int16Array {
  const own = known.get(signal) ?? new WeakMap<Float64Array, Int16Array>();
  const matches = own.get(cell.waveform) ?? matchAfresh(cell, signal);
  known.set(signal, own.set(cell.waveform, matches));
  return matches;
}

function matchAfresh(cell: Cell, signal: Signal): Int16Array {
  const axes = signal.length > 1 ? axesOf(cell, signal.length, signal[0].length) : undefined;
  if (!axes || axes.length === signal.length) return correlate(signal, cell.waveform, 15);
  const channels = runsOf(cell.waveform, cell.waveform.length / signal.length);
  return correlate(mix(signal, axes), concatenated(combine(axes, channels)), 15);
}

const axesKnown = new WeakMap<Float64Array, Float64Array[]>();

/** The fewest sums of the channels that hold a cell's waveform. */
function axesOf(cell: Cell, channels: number, samples: number): Float64Array[] {
  const { waveform, amplitude, chance } = cell;
  const held = axesKnown.get(waveform);
  if (held) return held;
  const principal = principalAxes(momentsOf(cell, waveform.length / channels));
  const spare = Math.max(NEGLIGIBLE_ENERGY, waveform.length / Math.max(chance * samples, 100));
  const rank = principal.findIndex(
    (_, at) => sumBy(principal.slice(at + 1), ({ variance }) => variance) * amplitude ** 2 <= spare,
  );
  const axes = principal.slice(0, rank + 1).map(({ axis }) => axis);
  axesKnown.set(waveform, axes);
  return axes;
}
