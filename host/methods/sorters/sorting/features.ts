// The few directions in which a set of aligned spikes differ by more than noise.
import type { Random } from "../../../math/random.ts";
import { addScaled, dot, normalise, quantile } from "../../../math/statistics.ts";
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
  const slope = slopeOf(waveform, length);
  addScaled(slope, waveform, -dot(slope, waveform));
  normalise(slope);
  const rests = snippets.map((snippet) => without(snippet.slice(), [waveform, slope]));

  // A few spikes with an unknown neighbour must not decide the directions.
  const energies = Float64Array.from(rests, (rest) => dot(rest, rest));
  const usual = quantile(energies.slice(), 0.9);
  const weights = energies.map((energy) => Math.min(usual / energy, 1) / snippets.length);
  const noiseEdge = (1 + Math.sqrt(waveform.length / snippets.length)) ** 2;
  const axes = hint ? [without(hint.slice(), [waveform, slope])] : [];
  axes.forEach(normalise);
  while (axes.length < COMPONENTS) {
    const { axis, variance } = leadingAxis(rests, weights, axes, random);
    if (variance < OVER_NOISE * noiseEdge) break;
    axes.push(axis);
  }
  return snippets.map((snippet) =>
    Float64Array.from([waveform, ...axes], (axis) => dot(snippet, axis)),
  );
}

function without(vector: Float64Array, axes: readonly Float64Array[]): Float64Array {
  for (const axis of axes) addScaled(vector, axis, -dot(vector, axis));
  return vector;
}

/** By power iteration, at right angles to the axes found before. */
function leadingAxis(
  rests: readonly Float64Array[],
  weights: Float64Array,
  before: readonly Float64Array[],
  random: Random,
): { axis: Float64Array; variance: number } {
  let axis: Float64Array = rests[0].map(() => random.normal());
  let variance = 0;
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const next = new Float64Array(axis.length);
    rests.forEach((rest, index) => addScaled(next, rest, weights[index] * dot(rest, axis)));
    variance = normalise(without(next, before));
    axis = next;
  }
  return { axis, variance };
}
