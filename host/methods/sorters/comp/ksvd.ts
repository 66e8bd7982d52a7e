// Convolutional K-SVD: each waveform in turn, and its amplitudes, become the leading singular pair of
// its snippets with all other spikes taken out.
import { addScaled, dot, mean, normalise, variance } from "../../../math/statistics.ts";
import { type Cell, spreadOf } from "../sorting/cell.ts";
import { type Sorting, addSpikes, snippetsOf } from "../sorting/sorting.ts";

/** The second singular value is the noise's, far below the first, so power iteration needs few steps. */
const POWER_STEPS = 2;

export function ksvd(sorting: Sorting): Cell[] {
  const residual = sorting.residual.map((samples) => samples.slice());
  return sorting.cells.map((old, unit) => {
    const onsets = sorting.onsets[unit];
    if (onsets.length === 0) return old;
    const snippets = snippetsOf({ ...sorting, residual }, old, onsets);
    const waveform = leadingVector(snippets, old.waveform);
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

    addSpikes(residual, old, onsets, 1);
    addSpikes(
      residual,
      cell,
      onsets.map(({ time }, index) => ({ time, amplitude: amplitudes[index] })),
      -1,
    );
    return cell;
  });
}

function leadingVector(snippets: readonly Float64Array[], start: Float64Array): Float64Array {
  let vector = start;
  for (let step = 0; step < POWER_STEPS; step++) {
    const next = new Float64Array(vector.length);
    for (const snippet of snippets) addScaled(next, snippet, dot(snippet, vector));
    normalise(next);
    vector = next;
  }
  return vector;
}
