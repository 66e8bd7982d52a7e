// The network as it is trained: the device's half, and the decoders that explain both signals.
import { numpy as np } from "@jax-js/jax";
import {
  CURVE,
  type MrineOptions,
  type Signal,
  type TrackName,
  signalsOf,
  sizesOf,
} from "../../../model/stages/mrine.ts";
import { type Graph, type Reader, dense, perceptron } from "../../networks/graph.ts";
import type { Shape } from "./batches.ts";
import { Filter } from "./filters.ts";
import { SMOOTHNESS } from "./recipe.ts";

/** It keeps a rate finite, whatever a wild step does to the decoder. */
const LOG_RATE_MAX = 12;

/** The fused filter's means after each bin. */
export function latentsOf(options: MrineOptions, window: number): Graph<np.Array> {
  return (weight, batch) => {
    const track = (name: TrackName, features: np.Array): np.Array => {
      const layers = sizesOf(options, name).length - 1;
      const observations = perceptron(weight, `${name}.encoder`, layers, CURVE, features);
      return new Filter(weight, batch, `${name}.filter`, window).filtered(observations);
    };
    const means = signalsOf(options).map((signal) => track(signal, batch(`${signal}.features`)));
    return track("fused", means.length > 1 ? np.concatenate(means, 2) : means[0]);
  };
}

/** The target's squared error, and on the first few windows what the paper's model is trained by. */
export function lossOf(options: MrineOptions, { window, modelled }: Shape): Graph<np.Array> {
  return (weight, batch) => {
    const latents = latentsOf(options, window)(weight, batch);
    const errors = dense(weight, "readout", latents.ref).sub(batch("targets"));
    let loss = np.square(errors).mul(batch("targets.weights")).sum();

    const filter = new Filter(weight, batch, "fused.filter", window);
    const means = latents.slice([], [0, modelled]);
    const predicted = filter.predicted(means.ref, batch("horizons"));
    const smoothed = filter.smoothed(means);
    for (const signal of signalsOf(options)) {
      const decode = (points: np.Array): np.Array =>
        perceptron(weight, `${signal}.decoder`, options.depth + 1, CURVE, points);
      const restored = decode(smoothed.ref);
      loss = loss
        .add(surprise(signal, decode(predicted.ref), batch, "ahead"))
        .add(surprise(signal, restored.ref, batch, "now"));
      const penalty = roughness(signal, restored).mul(batch(`${signal}.weight`));
      loss = loss.add(penalty.sum());
    }
    predicted.dispose();
    // Only half of the modes are asked to be slow.
    const slow = smoothed
      .reshape([window, modelled, 2, -1])
      .slice([], [], [], [0, options.latents / 4]);
    const [earlier, later] = neighbours(slow);
    return loss.add(meanSquare(later.sub(earlier), SMOOTHNESS.latents));
  };
}

/** The negative log-likelihood, less a constant: Poisson of a log rate, or Gaussian of a mean. */
function surprise(signal: Signal, decoded: np.Array, batch: Reader, when: string): np.Array {
  const seen = batch(`${signal}.${when}`);
  const each =
    signal === "lfp"
      ? np.square(decoded.sub(seen)).mul(0.5)
      : rateOf(decoded.ref).sub(decoded.mul(seen));
  return each.mul(batch(`${signal}.${when}.weights`)).sum();
}

/** The mean Kullback–Leibler divergence between the distributions of neighbouring bins, times its weight. */
function roughness(signal: Signal, decoded: np.Array): np.Array {
  const [earlier, later] = neighbours(decoded);
  if (signal === "lfp") return meanSquare(later.sub(earlier), SMOOTHNESS.signals / 2);
  const divergence = rateOf(earlier.ref).mul(earlier.sub(later.ref).sub(1)).add(rateOf(later));
  return divergence.mean().mul(SMOOTHNESS.signals);
}

function meanSquare(values: np.Array, weight: number): np.Array {
  return np.square(values).mean().mul(weight);
}

function rateOf(logs: np.Array): np.Array {
  return np.exp(np.minimum(logs, LOG_RATE_MAX));
}

function neighbours(values: np.Array): [earlier: np.Array, later: np.Array] {
  const [bins] = values.shape;
  return [values.ref.slice([0, bins - 1]), values.slice([1, bins])];
}
