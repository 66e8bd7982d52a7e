// Convolutional K-SVD: each waveform in turn, and its amplitudes, become the leading singular pair of
// its snippets with all other spikes taken out.
import { dot, mean, variance } from "../../../math/statistics.ts";
import { leadingAxis } from "../../../math/vectors.ts";
import type { CompOptions } from "../../../model/stages/comp.ts";
import type { StageShape } from "../../../model/stages/index.ts";
import { type SorterOptions, mostUnits } from "../../../model/stages/sorter.ts";
import { type Cell, spreadOf } from "../sorting/cell.ts";
import type { Learner } from "../sorting/learner.ts";
import { type Sorting, addSpikes, snippetsOf } from "../sorting/sorting.ts";

/** The second singular value is the noise's, far below the first, so power iteration needs few steps. */
const POWER_STEPS = 2;

/** The sparse coders need their first filters from somewhere, so they too discover cells with this. */
export const compLearner: Learner = { shape: compShape, effortOption: "atoms", refine: ksvd };

export function compShape(shared: SorterOptions, effort: number): StageShape {
  const atoms = Math.max(Math.round(Math.min(2 * mostUnits(shared) + 2, 12) * effort), 3);
  const options: CompOptions = { ...shared, atoms };
  return { method: "comp", options };
}

export function ksvd(sorting: Sorting): Cell[] {
  const residual = sorting.residual.map((samples) => samples.slice());
  return sorting.cells.map((old, unit) => {
    const onsets = sorting.onsets[unit];
    if (onsets.length === 0) return old;
    const snippets = snippetsOf({ ...sorting, residual }, old, onsets);
    const waveform = leadingAxis(snippets, old.waveform, POWER_STEPS).axis;
    const amplitudes = snippets.map((snippet) => dot(snippet, waveform));
    const amplitude = mean(amplitudes);
    const spread = spreadOf(amplitude, variance(amplitudes));
    const cell = {
      ...old,
      waveform,
      amplitude,
      spread,
      chance: onsets.length / residual[0].length,
    };
    const refitted = onsets.map(({ time }, index) => ({ time, amplitude: amplitudes[index] }));
    addSpikes(residual, old, onsets, 1);
    addSpikes(residual, cell, refitted, -1);
    return cell;
  });
}
