// Random dictionaries, and signals that are made of them.
import { type Block, addSynthesis } from "../../host/methods/restorers/multilayer/coding.ts";
import { normalised } from "../../host/methods/restorers/multilayer/learning.ts";
import type { LayerView, Term } from "../../host/methods/restorers/multilayer/workbench.ts";
import type { Random } from "../../host/math/random.ts";

export function normals(length: number, random: Random, deviation = 1): Float64Array {
  return new Float64Array(length).map(() => deviation * random.normal());
}

export function randomFilters(layer: LayerView, random: Random): Float64Array {
  return normalised(normals(layer.channels * layer.filters * layer.taps, random), layer);
}

/** It moves each filter by about `size` of its norm. */
export function randomTerm(
  { channels, filters, taps }: LayerView,
  size: number,
  random: Random,
): Term {
  return {
    u: normals(channels, random, channels ** -0.5),
    v: normals(filters * taps, random, size * taps ** -0.5),
  };
}

/** A block whose samples are exact. */
export function blockOf(signal: ArrayLike<number>): Block {
  const samples = Float32Array.from(signal);
  return { samples, lows: samples, highs: samples };
}

/** Some filters at random times, of sizes from 1 to 2, in white noise. */
export function plantedBlock(
  filters: Float64Array,
  layer: LayerView,
  { events, noise }: { events: number; noise: number },
  random: Random,
): Block {
  const input = normals(layer.signal.length, random, noise);
  const places = new Int32Array(events).map(() => random.below(layer.codes.length));
  const values = new Float64Array(events).map(
    () => (1 + random.uniform()) * Math.sign(random.normal()),
  );
  addSynthesis(input, filters, { input, places, values }, layer, 1);
  return blockOf(input);
}
