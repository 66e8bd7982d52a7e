// The simulation of Wang, Kwok and Ni: three waves in noise of several laws, and how they are recovered.
import { addAt } from "../../host/methods/sorters/coding/dictionary.ts";
import { Encoder } from "../../host/methods/sorters/coding/encoder.ts";
import { Learning } from "../../host/methods/sorters/gcsc/learning.ts";
import { mergeClosest } from "../../host/methods/sorters/gcsc/mixture.ts";
import type { Random } from "../../host/math/random.ts";
import { MEDIAN_OVER_DEVIATION, mean, normalise, quantile } from "../../host/math/statistics.ts";

export const WINDOW = 512;
export const TAPS = 65;

function centred(values: Float64Array): Float64Array {
  const offset = mean(values);
  const filter = values.map((value) => value - offset);
  normalise(filter);
  return filter;
}

export const WAVES = [
  (phase: number): number => 1 - Math.abs(2 * phase - 1),
  (phase: number): number => (phase < 0.5 ? 1 : -1),
  (phase: number): number => Math.sin(2 * Math.PI * phase),
].map((wave) => centred(new Float64Array(TAPS).map((_, tap) => wave(tap / (TAPS - 1)))));

type Law = (random: Random) => number;

const normal =
  (centre: number, deviation: number): Law =>
  (random) =>
    centre + deviation * random.normal();
const uniform: Law = (random) => 0.02 * random.uniform() - 0.01;
const mixed =
  (second: Law, third: Law): Law =>
  (random) =>
    [uniform, second, third, third, third][random.below(5)](random);

export const NOISES = {
  Gaussian: normal(0, 0.01),
  Laplace: (random) =>
    (0.01 / Math.SQRT2) * Math.log((1 - random.uniform()) / (1 - random.uniform())),
  Cauchy: (random) => 0.01 ** 2 * Math.tan(Math.PI * (random.uniform() - 0.5)),
  "mix A": mixed(normal(0, 0.01), normal(0, 0.015)),
  "mix B": mixed(normal(0.01, 0.01), normal(-0.005, 0.005)),
  impulsive: (random) => (random.uniform() < 0.05 ? 0.2 : 0.01) * random.normal(),
} satisfies Record<string, Law>;

export interface Waves {
  readonly clean: Float64Array;
  readonly signal: Float64Array;
}

/** Each wave comes once in each window, with a size from 0 to 1. */
export function drawWaves(windows: number, noise: keyof typeof NOISES, random: Random): Waves {
  const clean = new Float64Array(windows * WINDOW);
  for (let start = 0; start < clean.length; start += WINDOW)
    for (const wave of WAVES)
      addAt(clean, start + random.below(WINDOW - TAPS + 1), wave, random.uniform());
  return { clean, signal: clean.map((value) => value + NOISES[noise](random)) };
}

export function randomFilters(random: Random): Float64Array[] {
  return WAVES.map((wave) => centred(wave.map(() => random.normal())));
}

/** Σ d ∗ z. */
export function explainedBy(encoder: Encoder): Float64Array {
  const sum = new Float64Array(encoder.residual.length);
  for (const place of encoder.places) encoder.addAtom(sum, place, encoder.codes[place]);
  return sum;
}

export function rmsError(found: Float64Array, clean: Float64Array): number {
  return Math.sqrt(mean(found.map((value, at) => (value - clean[at]) ** 2)));
}

/** The error under plain squares, at the penalty that the clean signal says is best. */
export function tunedSquaresError({ signal, clean }: Waves): number {
  const encoder = new Encoder(signal, { channels: 1, filters: WAVES });
  const errors = [0.16, 0.11, 0.08, 0.056, 0.04, 0.028, 0.02, 0.014, 0.01].map((penalty) => {
    encoder.descend({ steps: 100, penalty, isSigned: true });
    return rmsError(explainedBy(encoder), clean);
  });
  return Math.min(...errors);
}

/** In steps of FISTA: each round of a start that learns its filters, and each round after that. */
const LEARNING_STEPS = 24;
const STEPS = 100;
const LEARNING_ROUNDS = 16;
const ROUNDS = 2;
const DEVIATION_MIN = 0.004;
/** In deviations of the noise: a suspect's jump, the narrowest artifacts, and the penalty at first and at last. */
const JUMP = 5;
const FLOOR = 6;
const PENALTIES = [4, 2] as const;

/** EM from zero codes, given only the signal and the first filters.  */
export function recover(
  signal: Float64Array,
  filters: readonly Float64Array[],
  isLearned = false,
): Learning {
  const steps = signal.subarray(1).map((value, at) => Math.abs(value - signal[at]));
  const deviation = Math.max(
    quantile(steps, 0.5) / MEDIAN_OVER_DEVIATION / Math.SQRT2,
    DEVIATION_MIN,
  );
  const mended = signal.map((value, at) => {
    const middle = quantile(signal.slice(Math.max(at - 2, 0), at + 3), 0.5);
    return Math.abs(value - middle) > JUMP * deviation ? middle : value;
  });
  const learning = new Learning({
    signal: mended,
    impulses: signal.map((value, at) => value - mended[at]),
    dictionary: { channels: 1, filters },
    mixture: [1, 10, 50].map((width, at) => ({
      share: at === 0 ? 0.9 : 0.05,
      mean: 0,
      variance: (width * deviation) ** 2,
    })),
    sparsity: PENALTIES[0] * deviation,
    isSigned: true,
    slack: 0.02,
  });
  // Plain squares come first, or the mixture would take the waves for noise.
  for (let round = 0; isLearned && round < LEARNING_ROUNDS; round++) {
    learning.code(LEARNING_STEPS);
    learning.refineFilters();
  }
  learning.sparsity = PENALTIES[1] * deviation;
  learning.code(2 * STEPS);
  for (let round = 0; round < ROUNDS; round++) {
    learning.refitNoise(3, (index) => (index === 0 ? DEVIATION_MIN : FLOOR * deviation) ** 2);
    learning.mixture = mergeClosest(learning.mixture);
    const precision = learning.mixture.reduce(
      (sum, { share, variance }) => sum + share / variance,
      0,
    );
    learning.sparsity = PENALTIES[1] * Math.sqrt(precision);
    learning.weigh();
    learning.code(STEPS);
    if (isLearned) learning.refineFilters();
  }
  return learning;
}
