// The few directions in which a set of aligned spikes differ by more than noise.
import type { Random } from "../../../math/random.ts";
import { dot, quantile } from "../../../math/statistics.ts";
import { leadingAxis, orthogonalise, toUnit } from "../../../math/vectors.ts";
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
  measured: readonly Float64Array[],
  length: number,
  random: Random,
  hint?: Float64Array,
): Float64Array[] {
  const { waveform, amplitude } = cellOf(measured, 0);
  const noise = Math.hypot(1, MISFIT_SHARE * amplitude);
  const snippets = measured.map((snippet) => snippet.map((value) => value / noise));
  const slope = toUnit(orthogonalise(slopeOf(waveform, length), [waveform]));
  const rests = snippets.map((snippet) => orthogonalise(snippet.slice(), [waveform, slope]));

  // A few spikes with an unknown neighbour must not decide the directions.
  const energies = Float64Array.from(rests, (rest) => dot(rest, rest));
  const usual = quantile(energies.slice(), 0.9);
  const weights = energies.map((energy) => Math.min(usual / energy, 1) / snippets.length);
  const noiseEdge = (1 + Math.sqrt(waveform.length / snippets.length)) ** 2;
  const axes = hint ? [toUnit(orthogonalise(hint.slice(), [waveform, slope]))] : [];
  while (axes.length < COMPONENTS) {
    const start = waveform.map(() => random.normal());
    const { axis, variance } = leadingAxis(rests, start, ITERATIONS, weights, axes);
    if (variance < OVER_NOISE * noiseEdge) break;
    axes.push(axis);
  }
  return snippets.map((snippet) =>
    Float64Array.from([waveform, ...axes], (axis) => dot(snippet, axis)),
  );
}
