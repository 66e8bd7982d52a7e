// Counts as a network's features. It mirrors `Inlet`, so a network trains on what it will be given.
import type { Series } from "../../io/recording.ts";
import { sumOf } from "../../math/statistics.ts";
import type { InletOptions } from "../../model/stages/layers.ts";
import { type Channels, forEachLevel, knownBinsOf } from "../channels.ts";
import type { Block } from "./weights.ts";

/** Of the mean variance. Without it a nearly silent channel, which is mostly noise, would count as much as any. */
const VARIANCE_FLOOR_SHARE = 0.1;

export interface Inlet extends InletOptions, Pick<Channels, "scale" | "ceiling"> {
  readonly means: Float64Array;
  readonly gains: Float64Array;
}

/** For means that follow the signal over this many seconds. */
export function followQ24Of(binSeconds: number, seconds: number): number {
  return Math.round(2 ** 24 * (1 - Math.exp(-binSeconds / seconds)));
}

/** It gives each channel a mean of 0 and a variance near 1. */
export function measureInlet(
  recordings: readonly Series[],
  { scale, ceiling }: Pick<Channels, "scale" | "ceiling">,
  { takesRoot, followQ24 }: InletOptions,
): Inlet {
  const bins = knownBinsOf(recordings);
  const [means, squares] = [0, 1].map(() => new Float64Array(ceiling.length));
  for (const counts of recordings) {
    forEachLevel(counts, { scale, ceiling }, (_, channel, level) => {
      means[channel] += (takesRoot ? Math.sqrt(level) : level) / bins[channel];
      squares[channel] += (takesRoot ? level : level * level) / bins[channel];
    });
  }
  const variances = squares.map((square, channel) => Math.max(square - means[channel] ** 2, 0));
  return { takesRoot, followQ24, scale, ceiling, means, gains: gainsFor(variances) };
}

export function gainsFor(variances: Float64Array): Float64Array {
  const floor = (VARIANCE_FLOOR_SHARE * sumOf(variances)) / variances.length || 1;
  return variances.map((variance) => 1 / Math.sqrt(variance + floor));
}

/** Bins by channels, and the means as they end. */
export function featuresOf(counts: Series, inlet: Inlet): Block & { readonly means: Float64Array } {
  const { takesRoot, followQ24, gains } = inlet;
  const [means, values] = [inlet.means.slice(), new Float32Array(counts.values.length)];
  forEachLevel(counts, inlet, (bin, channel, level) => {
    const excess = (takesRoot ? Math.sqrt(level) : level) - means[channel];
    values[bin * means.length + channel] = excess * gains[channel];
    means[channel] += (followQ24 / 2 ** 24) * excess;
  });
  return { shape: [counts.length, means.length], values, means };
}

/** Bins by channels: each level in some unit, or `missing` where there is none. */
export function levelsIn(counts: Series, channels: Channels, unit = 1, missing = 0): Float32Array {
  const levels = new Float32Array(counts.values.length).fill(missing);
  forEachLevel(counts, channels, (bin, channel, level) => {
    levels[bin * counts.names.length + channel] = level / unit;
  });
  return levels;
}

/** The tensors of an `Inlet` called "inlet". */
export function inletValues({ ceiling, gains, means }: Inlet): Record<string, ArrayLike<number>> {
  return { "inlet.ceiling": ceiling, "inlet.gains": gains, "inlet.means": means };
}
