import { type Cell, type Onset, headOf } from "../sorting/cell.ts";
import { type Sorting, addSpikes } from "../sorting/sorting.ts";
import { baumWelch } from "./baum-welch.ts";

const MARGIN_NATS = 7;

/** Baum–Welch allows one waveform at a time, so tails are taken out first, and spikes that overlap the one before. */
export function refineByBaumWelch({ residual, cells, onsets, window }: Sorting): Cell[] {
  const all = onsets.flat().sort((one, other) => one.time - other.time);
  const overlapping = new Set<Onset>();
  let free = -Infinity;
  for (const onset of all) {
    if (onset.time < free) overlapping.add(onset);
    else free = onset.time + window.length + 2;
  }
  const peeled = residual.map((samples) => samples.slice());
  cells.forEach((cell, unit) =>
    addSpikes(
      peeled,
      headOf(cell),
      onsets[unit].filter((onset) => !overlapping.has(onset)),
      1,
    ),
  );
  return baumWelch(peeled, cells, { ...window, margin: MARGIN_NATS }).cells;
}
