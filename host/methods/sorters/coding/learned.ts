// Hands learned filters back to the cells.
import { addScaled, dot, normalise } from "../../../math/statistics.ts";
import type { Cell } from "../sorting/cell.ts";
import { type Dictionary, deinterleave } from "./dictionary.ts";

/** The most by which learning may move a cell's usual spike, in deviations of the noise. */
const MOVE_MAX = 0.5;

/**
 * The ℓ1 penalty pushes like filters apart. A large spike would then leave enough behind to pass for a
 * small one, so each waveform turns towards its filter only as far as the noise hides.
 */
export function withFilters(cells: readonly Cell[], { filters, channels }: Dictionary): Cell[] {
  return cells.map((cell, unit) => {
    const change = deinterleave(filters[unit], channels);
    addScaled(change, cell.waveform, -1);
    const move = cell.amplitude * Math.sqrt(dot(change, change));
    const waveform = cell.waveform.slice();
    addScaled(waveform, change, Math.min(MOVE_MAX / move, 1));
    normalise(waveform);
    return { ...cell, waveform };
  });
}
