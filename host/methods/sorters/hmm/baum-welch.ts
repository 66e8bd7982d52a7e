// Baum–Welch for rings of which at most one is active. A path through such a model is a list of
// onsets a waveform apart, so the forward and backward sums run over candidate onsets, not states.
import { type Signal, correlate } from "../../../math/correlate.ts";
import { toUnit } from "../../../math/vectors.ts";
import { NOISE_ONE } from "../../../model/stages/sorter.ts";
import { KERNELS, addInterpolated } from "../interpolation.ts";
import { type Cell, freedomOf, leastMatch, logRatio, spreadOf } from "../sorting/cell.ts";

/** Onsets with less than this probability add nothing to a waveform that noise would not hide. */
const POSTERIOR_MIN = 1e-3;

export interface Rings {
  readonly length: number;
  readonly phases: number;
  /** An onset is left out if its log odds are this far below those of rest, or of a rival onset. */
  readonly margin: number;
}

interface Candidate {
  readonly unit: number;
  readonly sample: number;
  readonly phase: number;
  readonly match: number;
  /** Of this onset and its waveform, against resting for as long. */
  readonly logOdds: number;
  posterior: number;
}

/** One iteration. The log likelihood is that of the cells given, over that of pure noise. */
export function baumWelch(
  signal: Signal,
  cells: readonly Cell[],
  rings: Rings,
): { cells: Cell[]; logLikelihood: number } {
  const samples = signal[0].length;
  const logRest = Math.log(1 - cells.reduce((sum, { chance }) => sum + chance, 0));
  const candidates = candidatesOf(signal, cells, logRest, rings);
  const logLikelihood = setPosteriors(candidates, rings.length) + samples * logRest;

  const spikes = candidates.reduce((sum, { posterior }) => sum + posterior, 0);
  const choices = samples - spikes * (rings.length - 1);
  const learned = cells.map((cell, unit) => {
    const own = candidates.filter((candidate) => candidate.unit === unit);
    return maximise(signal, cell, own, choices, rings);
  });
  return { cells: learned, logLikelihood };
}

/** In order of time. */
function candidatesOf(
  signal: Signal,
  cells: readonly Cell[],
  logRest: number,
  { length, phases, margin }: Rings,
): Candidate[] {
  // Onsets in the same or neighbouring blocks exclude each other.
  const block = length >> 2;
  const rivals = new Float64Array(Math.ceil(signal[0].length / block) + 2);
  const scans = cells.map((cell) => {
    const matches = correlate(signal, cell.waveform, 15);
    const logPrior = Math.log(cell.chance / phases) - length * logRest;
    const gate = Math.floor(leastMatch(cell, -margin - logPrior) * NOISE_ONE);
    const samples = samplesAbove(matches, gate - Math.abs(gate >> 3), matches.length - length);
    for (const sample of samples) {
      const at = Math.floor(sample / block) + 1;
      const match = Math.max(matches[sample] / NOISE_ONE, 0);
      rivals[at] = Math.max(rivals[at], logPrior + logRatio(cell, match));
    }
    return { cell, matches, logPrior, samples };
  });

  const candidates: Candidate[] = [];
  scans.forEach(({ cell, matches, logPrior, samples }, unit) => {
    for (const sample of samples) {
      const at = Math.floor(sample / block);
      const least = Math.max(rivals[at], rivals[at + 1], rivals[at + 2]) - margin;
      // A match between two samples is at most a little above the larger of them.
      const most = (1.15 * Math.max(matches[sample], matches[sample + 1] ?? 0, 0)) / NOISE_ONE;
      for (let phase = 0; phase < phases && logPrior + logRatio(cell, most) >= least; phase++) {
        const match = matchAt(matches, sample, KERNELS[(phase * KERNELS.length) / phases]);
        const logOdds = logPrior + logRatio(cell, match);
        if (logOdds >= least)
          candidates.push({ unit, sample, phase, match, logOdds, posterior: 0 });
      }
    }
  });
  return candidates.sort((one, other) => one.sample - other.sample);
}

/** Up to `last`, the samples that start an interval with either end above the gate. */
function samplesAbove(matches: Int16Array, gate: number, last: number): number[] {
  const samples: number[] = [];
  for (let sample = 0; sample <= last; sample++) {
    if (matches[sample] >= gate || matches[sample + 1] >= gate) samples.push(sample);
  }
  return samples;
}

function matchAt(matches: Int16Array, sample: number, kernel: Float64Array): number {
  let sum = 0;
  for (let tap = Math.max(3 - sample, 0); tap < kernel.length; tap++)
    sum += kernel[tap] * matches[sample - 3 + tap];
  return sum / NOISE_ONE;
}

function logSum(one: number, other: number): number {
  const difference = Math.abs(one - other);
  return Math.max(one, other) + (difference > 36 ? 0 : Math.log1p(Math.exp(-difference)));
}

/** Forward–backward. Gives the log of the summed odds of all paths against resting throughout. */
function setPosteriors(candidates: readonly Candidate[], length: number): number {
  // forward[i]: all paths that use only the first i candidates. backward[i]: only those from i on.
  const forward = new Float64Array(candidates.length + 1);
  const backward = new Float64Array(candidates.length + 1);
  const before = new Float64Array(candidates.length);
  for (let index = 0, ended = 0; index < candidates.length; index++) {
    while (candidates[ended].sample + length <= candidates[index].sample) ended++;
    before[index] = forward[ended];
    forward[index + 1] = logSum(forward[index], before[index] + candidates[index].logOdds);
  }
  const total = forward[candidates.length];
  for (let index = candidates.length - 1, free = candidates.length; index >= 0; index--) {
    const candidate = candidates[index];
    while (candidates[free - 1].sample >= candidate.sample + length) free--;
    backward[index] = logSum(backward[index + 1], candidate.logOdds + backward[free]);
    candidate.posterior = Math.exp(before[index] + candidate.logOdds + backward[free] - total);
  }
  return total;
}

/** The rate and the amplitudes that are likeliest for the old waveform, then a better waveform. */
function maximise(
  signal: Signal,
  old: Cell,
  own: readonly Candidate[],
  choices: number,
  { length, phases }: Rings,
): Cell {
  const expected = (value: (match: number) => number): number =>
    own.reduce((sum, { posterior, match }) => sum + posterior * value(match), 0);
  const count = expected(() => 1);
  if (count < 1) return old;
  const amplitude = expected((match) => match) / count;
  const spread = spreadOf(amplitude, expected((match) => (match - amplitude) ** 2) / count);
  const cell = { ...old, amplitude, spread, chance: count / choices };

  // Snippets are summed by phase, so that each sum is interpolated once.
  const span = length + KERNELS[0].length;
  const sums = Array.from({ length: phases }, () => signal.map(() => new Float64Array(span)));
  for (const { sample, phase, match, posterior } of own) {
    if (posterior < POSTERIOR_MIN) continue;
    const weight = posterior * (amplitude + freedomOf(cell) * (match - amplitude));
    const end = Math.min(span, signal[0].length - sample + 3);
    for (let channel = 0; channel < signal.length; channel++) {
      const [sum, samples] = [sums[phase][channel], signal[channel]];
      for (let at = Math.max(3 - sample, 0); at < end; at++)
        sum[at] += weight * samples[sample - 3 + at];
    }
  }
  const waveform = new Float64Array(old.waveform.length);
  sums.forEach((channels, phase) => {
    channels.forEach((sum, channel) =>
      addInterpolated(waveform, channel * length, length, sum, 3 + phase / phases, 1),
    );
  });
  return { ...cell, waveform: toUnit(waveform) };
}
