// The laws of a hidden unit's count, each given by its mean. All but Poisson's have a pathwise gradient.
import { nn, numpy as np } from "@jax-js/jax";
import type { Random } from "../../../math/random.ts";
import type { LawName } from "./design.ts";

export interface Law {
  /** The random numbers behind one count. They do not depend on its rate. */
  readonly noises: number;
  noise(random: Random): number;
  /** The count for the noise from `at` on. */
  countOf(rate: number, noise: Float32Array, at: number): number;
  /** The same draw in a graph. Without it the gradient is the score function's. */
  draw?(rates: np.Array, noise: np.Array): np.Array;
  countsIn(draws: np.Array): np.Array;
  /** Less any term that does not depend on the rate. */
  logDensity(draws: np.Array, rates: np.Array): np.Array;
}

/** Gumbel-softmax is over the counts 0…4. */
const LOG_FACTORIALS = [1, 2, 6, 24].map(Math.log);
const CLASSES = LOG_FACTORIALS.length + 1;
const TEMPERATURE = 0.5;

/** Above 0 and below 1, also as an f32. */
function openUniform(random: Random): number {
  return (random.below(2 ** 23) + 0.5) / 2 ** 23;
}

/** z = f ε, where ε has a mean of 1 and a density in proportion to ε^(shape − 1) exp (−decay ε^power). */
function scaleLaw(noise: Law["noise"], shape: 1 | 2, power: 1 | 2, decay: number): Law {
  return {
    noises: 1,
    noise,
    countOf: (rate, own, at) => rate * own[at],
    draw: (rates, own) => own.reshape(rates.shape).mul(rates),
    countsIn: (draws) => draws,
    logDensity(draws, rates) {
      const ratios = draws.div(rates.ref);
      const tail = (power === 2 ? np.square(ratios) : ratios).mul(decay);
      return np.log(rates).mul(-shape).sub(tail);
    },
  };
}

/** Of a Poisson count, along a new last axis. The chance of more than 4 goes to 0. */
function logChancesOf(rates: np.Array): np.Array {
  const column = np.expandDims(rates, -1);
  const some = np
    .log(column.ref)
    .mul(np.array(LOG_FACTORIALS.map((_, index) => index + 1)))
    .sub(column)
    .sub(np.array(LOG_FACTORIALS));
  const none = np.log(np.exp(some.ref).sum(-1, { keepdims: true }).neg().add(1));
  return np.concatenate([none, some], -1);
}

/** A draw is the logarithm of a soft one-hot vector. */
const gumbelSoftmax: Law = {
  noises: CLASSES,
  noise: (random) => -Math.log(-Math.log(openUniform(random))),
  countOf(rate, noise, at) {
    const some = LOG_FACTORIALS.map((log, index) => rate ** (index + 1) * Math.exp(-rate - log));
    const shares = [some.reduce((rest, chance) => rest - chance, 1), ...some].map(
      (chance, count) => (chance * Math.exp(noise[at + count])) ** (1 / TEMPERATURE),
    );
    const total = shares.reduce((sum, share) => sum + share);
    return shares.reduce((sum, share, count) => sum + count * share, 0) / total;
  },
  draw: (rates, noise) => nn.logSoftmax(logChancesOf(rates).add(noise).div(TEMPERATURE), -1),
  countsIn: (draws) => np.exp(draws).mul(np.arange(CLASSES).astype(np.float32)).sum(-1),
  logDensity(draws, rates) {
    const chances = logChancesOf(rates);
    const total = nn.logsumexp(chances.ref.sub(draws.mul(TEMPERATURE)), -1);
    return chances.sum(-1).sub(total.mul(CLASSES));
  },
};

const poisson: Law = {
  noises: 1,
  noise: openUniform,
  countOf(rate, noise, at) {
    let count = 0;
    for (let chance = Math.exp(-rate), left = noise[at] - chance; left > 0; left -= chance)
      chance *= rate / ++count;
    return count;
  },
  countsIn: (draws) => draws,
  logDensity: (draws, rates) => draws.mul(np.log(rates.ref)).sub(rates),
};

const exponential = (random: Random): number => -Math.log(openUniform(random));

export const LAWS: Readonly<Record<LawName, Law>> = {
  exponential: scaleLaw(exponential, 1, 1, 1),
  rayleigh: scaleLaw((random) => Math.sqrt((4 / Math.PI) * exponential(random)), 2, 2, Math.PI / 4),
  "half-normal": scaleLaw(
    (random) => Math.sqrt(Math.PI / 2) * Math.abs(random.normal()),
    1,
    2,
    1 / Math.PI,
  ),
  "gumbel-softmax": gumbelSoftmax,
  poisson,
};
