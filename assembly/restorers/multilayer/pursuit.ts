// Restores one block of one group of channels. The signal v, which must lie in its bins, is a sparse
// part and a smooth one. A high-pass H takes out the smooth part, and the layers code what is left:
//   ŝ = v − H (H v − E₁a₁).
import { Vector } from "../../core/arena";
import { toRuns, toSpectra } from "../../core/fourier";
import { Reals, Runs, between, lanes, minus, negated, plus, times } from "../../core/reals";
import { Layer, forget, shrinkLayer, solveLayer } from "./layer";

export const enum Softness {
  /** How far a sample follows the estimate from its bin's centre, and the most that it moves. */
  Slope,
  Reach,
  /** The share of the last step's move that the next step is given again. */
  Memory,
  /** The slope and the reach of the samples that are given out. */
  FinalSlope,
  FinalReach,
}

/** A block's samples, in steps of the converter. Each has a run for each channel. */
@unmanaged
export class Block<V> {
  /** A bin's centre, twice. A bin with no end on one side has a huge value for that side. */
  readonly lows: Runs<V>;
  readonly highs: Runs<V>;
  /** What is coded: at first the centres. */
  readonly samples: Runs<V>;
  /** What the model makes of each sample, apart from that sample's own move. */
  readonly estimates: Runs<V>;
  readonly moves: Runs<V>;
}

@unmanaged
export class Pursuit<V> {
  readonly steps: i32;
  readonly block: Block<V>;
  readonly softness: Reals<V>;
  /** H for each channel and frequency. */
  readonly gains: Runs<V>;
  readonly layers: Vector<Layer<V>>;
}

export function pursue<V>(pursuit: Pursuit<V>): void {
  const layers = pursuit.layers;
  const first = layers[0];
  pursuit.block.moves.clear();
  for (let index = 0; index < layers.length; index++) forget<V>(layers[index]);
  for (let step = 0; step < pursuit.steps; step++) {
    for (let index = 0; index < layers.length; index++) {
      const layer = layers[index];
      layer.signal.copy(index == 0 ? pursuit.block.samples : layers[index - 1].codes);
      toSpectra<V>(layer.signal, layer.twiddles);
      if (index == 0) highPass<V>(layer.signal, pursuit.gains);
      solveLayer<V>(layer);
      if (index == 0) highPass<V>(layer.signal, pursuit.gains);
      toRuns<V>(layer.signal, layer.twiddles);
    }
    for (let index = 0; index < layers.length; index++) {
      shrinkLayer<V>(layers[index], index + 1 < layers.length ? layers[index + 1] : null);
    }
    moveWithinBins<V>(pursuit, first.signal);
  }
}

function highPass<V>(spectra: Runs<V>, gains: Runs<V>): void {
  const bins = gains.length;
  for (let channel = 0; channel < gains.count; channel++) {
    const spectrum = spectra[channel];
    const gain = gains[channel];
    let bin = 0;
    do {
      spectrum[bin] = times<V>(spectrum[bin], gain[bin]);
      spectrum[bins + bin] = times<V>(spectrum[bins + bin], gain[bin]);
    } while ((bin += lanes<V>()) < bins);
  }
}

/** From a bin's centre towards an estimate. A slope of 1 and a reach of half a step clip to the bin. */
export function softClip<V>(estimate: V, low: V, high: V, slope: V, reach: V): V {
  const centre = between<V>(estimate, low, high);
  const pull = times<V>(slope, minus<V>(estimate, centre));
  return plus<V>(centre, between<V>(pull, negated<V>(reach), reach));
}

function moveWithinBins<V>(pursuit: Pursuit<V>, residuals: Runs<V>): void {
  const block = pursuit.block;
  const slope = pursuit.softness.run.one(Softness.Slope);
  const reach = pursuit.softness.run.one(Softness.Reach);
  const memory = pursuit.softness.run.one(Softness.Memory);
  const lows = block.lows[0];
  const highs = block.highs[0];
  const samples = block.samples[0];
  const estimates = block.estimates[0];
  const moves = block.moves[0];
  const residual = residuals[0];
  const length = residuals.count * residuals.length;
  let at = 0;
  do {
    const estimate = minus<V>(minus<V>(samples[at], residual[at]), moves[at]);
    const clipped = softClip<V>(estimate, lows[at], highs[at], slope, reach);
    const move = times<V>(memory, minus<V>(clipped, estimate));
    estimates[at] = estimate;
    moves[at] = move;
    samples[at] = plus<V>(clipped, move);
  } while ((at += lanes<V>()) < length);
}
