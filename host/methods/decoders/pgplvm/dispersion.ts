// How far to trust counts. Real cells burst and swing on their own, and a Poisson likelihood takes that
// for quick moves of the latent. Such moves are not seen in other cells, which gives them away.
import type { Grid } from "./grid.ts";
import { meansOf, smooth } from "./smoother.ts";
import { type Spikes, ofChannels } from "./spikes.ts";
import { type Tuning, hmmOf, logGainsOn } from "./tuning.ts";

const FOLDS = 4;
const WINDOWS_MIN = 10;

/**
 * The variance of the counts about what other channels predict, over Poisson's, in windows as long as
 * the latent's time constant.
 */
export function dispersionOf(spikes: Spikes, grid: Grid, tuning: Tuning): number {
  const channels = [...spikes.counts.keys()];
  if (channels.length < FOLDS) return 1;
  const width = Math.ceil(Math.min(tuning.memory, spikes.bins / WINDOWS_MIN));
  let [squares, variances] = [0, 0];
  for (let fold = 0; fold < FOLDS; fold++) {
    const hidden = channels.filter((channel) => channel % FOLDS === fold);
    predictedRates(spikes, grid, tuning, hidden).forEach((rates, at) => {
      let residual = 0;
      rates.forEach((rate, bin) => {
        residual += spikes.counts[hidden[at]][bin] - rate;
        variances += rate;
        if ((bin + 1) % width > 0) return;
        squares += residual ** 2;
        residual = 0;
      });
    });
  }
  return squares / variances;
}

/** The counts that some channels should have in each bin, by the latent that the others imply. */
export function predictedRates(
  spikes: Spikes,
  grid: Grid,
  tuning: Tuning,
  hidden: readonly number[],
): Float64Array[] {
  const logGains = logGainsOn(grid, tuning);
  const seen = [...logGains.keys()].filter((channel) => !hidden.includes(channel));
  const curves = seen.map((channel) => tuning.curves[channel]);
  const beliefs = smooth(hmmOf(ofChannels(spikes, seen), grid, { ...tuning, curves }));
  return hidden.map((channel) => {
    const rates = logGains[channel].map((logGain) => spikes.means[channel] * Math.exp(logGain));
    return meansOf(beliefs, rates, 1);
  });
}
