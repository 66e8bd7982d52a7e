// The few directions in which a set of aligned spikes differ by more than noise.
import type { Random } from "../../../math/random.ts";
import { quantile, times } from "../../../math/statistics.ts";
import { orthogonalise, toUnit } from "../../../math/vectors.ts";
import type { Snippets } from "../snippets.ts";
import { cellOf, slopeOf } from "./cell.ts";

const COMPONENTS = 3;
const ITERATIONS = 10;
/** A component counts if its variance is this far above the largest that noise alone would show. */
const OVER_NOISE = 1.15;

/** Interpolation errs by about this share of a spike, which for a huge one is more than the noise. */
const MISFIT_SHARE = 0.02;

/**
 * For each snippet: its amplitude, then its principal components. Errors of timing are left out. A
 * rare cell adds too little variance to be a component, so its direction can be given as a hint.
 */
export function featuresOf(
  snippets: Snippets,
  length: number,
  random: Random,
  hint?: Float64Array,
): Float64Array[] {
  const { waveform, amplitude } = cellOf(snippets, 0);
  const noise = Math.hypot(1, MISFIT_SHARE * amplitude);
  const slope = toUnit(orthogonalise(slopeOf(waveform, length), [waveform]));

  // A few spikes with an unknown neighbour must not decide the directions.
  const [sizes, shifts] = [snippets.along(waveform), snippets.along(slope)];
  const energies = snippets.along().map((energy, at) => energy - sizes[at] ** 2 - shifts[at] ** 2);
  const usual = quantile(energies.slice(), 0.9);
  const weights = energies.map((energy) => Math.min(usual / energy, 1) / snippets.count);
  const noiseEdge = (noise * (1 + Math.sqrt(waveform.length / snippets.count))) ** 2;
  const axes = hint ? [toUnit(orthogonalise(hint.slice(), [waveform, slope]))] : [];
  while (axes.length < COMPONENTS) {
    const start = waveform.map(() => random.normal());
    const before = [waveform, slope, ...axes];
    const { axis, variance } = snippets.leadingAxis(start, ITERATIONS, weights, before);
    if (variance < OVER_NOISE * noiseEdge) break;
    axes.push(axis);
  }
  const columns = [sizes, ...axes.map((axis) => snippets.along(axis))];
  return times(snippets.count, (at) => new Float64Array(columns.map((own) => own[at] / noise)));
}
