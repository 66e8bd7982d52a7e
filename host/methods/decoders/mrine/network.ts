// The weights that training starts from, and the stage that any weights make.
import type { Stage } from "../../../model/model.ts";
import {
  type MrineOptions,
  type Signal,
  type TrackName,
  signalsOf,
  sizesOf,
} from "../../../model/stages/mrine.ts";
import {
  type Blocks,
  createNetwork,
  denseWeights,
  perceptronWeights,
} from "../../networks/weights.ts";
import type { Random } from "../../../math/random.ts";
import { modeValues, modeWeights } from "./modes.ts";
import type { Prepared } from "./signals.ts";

/** Of the layers that give outputs, so that they start near their means. */
const LAST_GAIN = 0.1;

type Signals = ReadonlyMap<Signal, Pick<Prepared, "resting" | "values">>;

export function tracksOf(options: MrineOptions): TrackName[] {
  return [...signalsOf(options), "fused"];
}

export function firstWeights(options: MrineOptions, signals: Signals, random: Random): Blocks {
  const { latents, outputs, depth } = options;
  const tracks = tracksOf(options).flatMap((track) => [
    perceptronWeights(`${track}.encoder`, sizesOf(options, track), random),
    modeWeights(`${track}.filter`, latents / 2, random),
  ]);
  const decoders = [...signals].map(([signal, { resting }]) => {
    const sizes = sizesOf(options, signal).reverse();
    const weights = perceptronWeights(`${signal}.decoder`, sizes, random, LAST_GAIN);
    weights[`${signal}.decoder.layers.${depth}.bias`].values.set(resting);
    return weights;
  });
  const readout = denseWeights("readout", latents, outputs, random, LAST_GAIN);
  return Object.assign({}, ...tracks, ...decoders, readout);
}

/** The decoders stay behind. `window` is the one that the weights were trained on. */
export function stageOf(
  options: MrineOptions,
  signals: Signals,
  window: number,
  weights: Blocks,
): Stage {
  const filters = tracksOf(options).map((track) => modeValues(weights, `${track}.filter`, window));
  const inlets = [...signals.values()].map(({ values }) => values);
  const layers = Object.entries(weights).filter(([name]) => !name.includes(".filter."));
  return createNetwork(
    { method: "mrine", options },
    Object.fromEntries(layers),
    Object.assign({}, ...filters, ...inlets),
  );
}
