// What a pursuit is run with, and the search that fits that to a signal.
import { type Trial, judge } from "./held-out.ts";
import type { Workbench } from "./workbench.ts";

/** Near the mean eigenvalue of EᴴE where spikes have their energy, so that a few steps are enough. */
const RHO = 8;
/** α − 1. */
const RELAXATION = 0.5;
/** In steps. Noise keeps a sample from lying at its bin's very edge. */
const REACH = 0.4;
const MEMORY = 0.85;
/**
 * κ is the variance of what cannot be predicted over that of rounding, which for a logistic error
 * is this times its squared scale. Without the least, filters would fill the bins with invention.
 */
const PULL_FACTOR = 4 * Math.PI ** 2;
const PULL_MIN = 0.25;
/** A setting moves only for this share of the bits. */
const SAVING_MIN = 1e-3;
const MOVES_MAX = 3;

export interface Settings {
  /** In steps of the converter. */
  readonly lambda: number;
  /** How much of the signal's spectrum the smooth part takes. */
  readonly smoothness: number;
  /** κ, the pull of a bin's centre. The soft clip's slope is 1 / (1 + κ). */
  readonly pull: number;
  /** The second layer's μ, and its λ over μ times the first's λ. */
  readonly depthMu: number;
  readonly depthLambda: number;
}

export const FIRST_SETTINGS: Settings = {
  lambda: 0.2,
  smoothness: 1 / 8,
  pull: PULL_MIN,
  depthMu: 0.25,
  depthLambda: 2,
};

/** The layers that each needs, the factor by which a search moves it, and its bounds. */
const SEARCHED = [
  { name: "smoothness", layers: 1, factor: 3, least: 1e-3, most: 0.5 },
  { name: "lambda", layers: 1, factor: 1.6, least: 0.1, most: 100 },
  { name: "depthMu", layers: 2, factor: 3, least: 0.02, most: 10 },
  { name: "depthLambda", layers: 2, factor: 2, least: 0.25, most: 16 },
] as const;

export function configure(bench: Workbench, colours: Float64Array, settings: Settings): void {
  const { lambda, smoothness, pull, depthMu, depthLambda } = settings;
  // H, where `smoothness` times the colour is taken to be Gaussian. With 0 the filters must explain it all.
  bench.gains.set(colours.map((colour) => 1 / Math.sqrt(1 + smoothness * colour)));
  bench.softness.set([1 / (1 + pull), REACH, MEMORY]);
  bench.layers[0].weights.set([RHO, lambda, 1, RELAXATION]);
  bench.layers[1]?.weights.set([RHO, depthLambda * depthMu * lambda, depthMu, RELAXATION]);
}

/**
 * Moves one setting at a time, for as long as hidden samples are predicted better. The pull is not
 * among them: filters that have learnt the converter's staircase predict bins well, and restore badly.
 */
export function improved(
  bench: Workbench,
  colours: Float64Array,
  start: Settings,
  trials: readonly Trial[],
): Settings {
  const bitsWith = (settings: Settings): number => {
    configure(bench, colours, settings);
    return judge(bench, trials).bits;
  };
  const pull = Math.max(PULL_MIN, PULL_FACTOR * judge(bench, trials).scale ** 2);
  let best = { settings: { ...start, pull }, bits: bitsWith({ ...start, pull }) };
  for (const { name, layers, factor, least, most } of SEARCHED) {
    if (layers > bench.layers.length) continue;
    const before = best;
    for (const by of [factor, 1 / factor]) {
      for (let move = 0; move < MOVES_MAX; move++) {
        const value = best.settings[name] * by;
        const settings = { ...best.settings, [name]: value };
        const bits = value < least || value > most ? Infinity : bitsWith(settings);
        if (!(bits < best.bits * (1 - SAVING_MIN))) break;
        best = { settings, bits };
      }
      if (best !== before) break;
    }
  }
  configure(bench, colours, best.settings);
  return best.settings;
}
