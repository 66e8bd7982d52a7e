// A filter's modes as they are trained: three free numbers each, which no value can make unstable.
import type { Random } from "../../../math/random.ts";
import { sigmoid } from "../../../math/statistics.ts";
import { type Blocks, blockOf } from "../../networks/weights.ts";

/**
 * The graph sums a window by scaling its bins with e^±half of this, so no filter may forget more than
 * this many factors of e in one. Decay may take a share of that, and the gain the rest.
 */
const FORGETTING_MAX = 110;
const DECAY_SHARE = 0.3;
const NOISE_MIN = 1e-4;
/** Before the first bin, in the observation's variance. */
const FIRST_VARIANCE = 1;

/** The logarithms of a least and a most value. A free number picks between them through a sigmoid. */
export type Span = readonly [least: number, most: number];

/** For the rate of decay, −ln |λ|, and the noise. No mode outlasts a window, so training sees all that it does. */
export function spansOf(window: number): { readonly rates: Span; readonly noises: Span } {
  const forgetting = FORGETTING_MAX / window;
  // A settled filter with no decay keeps e^−f of its mean at each bin, where cosh f = 1 + noise / 2.
  const noise = 2 * (Math.cosh((1 - DECAY_SHARE) * forgetting) - 1);
  return {
    rates: [Math.log(1 / window), Math.log(DECAY_SHARE * forgetting)],
    noises: [Math.log(NOISE_MIN), Math.log(noise)],
  };
}

/** A mode turns by this many radians in a window, for each unit of its weight. */
export const TURN = 8;

export function modeWeights(name: string, modes: number, random: Random): Blocks {
  return {
    [`${name}.rates`]: blockOf([modes], () => random.normal()),
    [`${name}.noises`]: blockOf([modes], () => 0.5 + random.normal()),
    [`${name}.turns`]: blockOf([modes], () => 1.5 * random.uniform()),
  };
}

/** The value that a free number picks, and its slope. */
function pick([least, most]: Span, free: number): [value: number, slope: number] {
  const share = sigmoid(free);
  const value = Math.exp(least + share * (most - least));
  return [value, value * (most - least) * share * (1 - share)];
}

/** The tensors of a `Modes` that has seen nothing yet. */
export function modeValues(
  weights: Blocks,
  name: string,
  window: number,
): Record<string, number[]> {
  const spans = spansOf(window);
  const [rates, noises] = (["rates", "noises"] as const).map((kind) =>
    Array.from(weights[`${name}.${kind}`].values, (free) => pick(spans[kind], free)[0]),
  );
  const turns = weights[`${name}.turns`].values;
  return {
    [`${name}.poles`]: [Math.cos, Math.sin].flatMap((part) =>
      rates.map((rate, mode) => Math.exp(-rate) * part((TURN * turns[mode]) / window)),
    ),
    [`${name}.noises`]: noises,
    [`${name}.variances`]: noises.map(() => FIRST_VARIANCE),
  };
}

/**
 * The variance after each bin of some windows, with its slopes by the two weights that it depends on.
 * The recursion needs no data, and here it costs far less than it would unrolled in the graph.
 * `observed` is bins by windows.
 */
export function varianceBlocks(
  weights: Blocks,
  name: string,
  observed: Float32Array,
  window: number,
): Blocks {
  const spans = spansOf(window);
  const [rates, noises] = ["rates", "noises"].map((kind) => weights[`${name}.${kind}`].values);
  const [windows, modes] = [observed.length / window, rates.length];
  const [variances, byRate, byNoise] = [0, 1, 2].map(() => blockOf([window, windows, modes]));
  for (let mode = 0; mode < modes; mode++) {
    const [rate, rateSlope] = pick(spans.rates, rates[mode]);
    const [noise, noiseSlope] = pick(spans.noises, noises[mode]);
    const kept = Math.exp(-2 * rate);
    for (let own = 0; own < windows; own++) {
      let [variance, alongRate, alongNoise] = [FIRST_VARIANCE, 0, 0];
      for (let at = own; at < observed.length; at += windows) {
        const predicted = kept * variance + noise;
        const shrink = 1 / (1 + observed[at] * predicted);
        alongRate = shrink * shrink * kept * (alongRate - 2 * rateSlope * variance);
        alongNoise = shrink * shrink * (kept * alongNoise + noiseSlope);
        variance = shrink * predicted;
        variances.values[at * modes + mode] = variance;
        byRate.values[at * modes + mode] = alongRate;
        byNoise.values[at * modes + mode] = alongNoise;
      }
    }
  }
  return {
    [`${name}.variances`]: variances,
    [`${name}.byRate`]: byRate,
    [`${name}.byNoise`]: byNoise,
  };
}
