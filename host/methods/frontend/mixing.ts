// Whitens a group that shares channels with others. Each channel is whitened in time by itself, which
// the front end then does once for all groups, and a matrix decorrelates them for this group.
import { Matrix } from "ml-matrix";
import { type Signal, mix } from "../../math/correlate.ts";
import { spread } from "../../math/statistics.ts";
import { gramMatrix, inverseRoot, rowVectors } from "../../math/symmetric.ts";
import { toUnit } from "../../math/vectors.ts";
import { MIX_BITS } from "../../math/wasm.ts";
import { NOISE_ONE } from "../../model/stages/sorter.ts";
import type { Calm } from "./calm.ts";
import type { Whitened } from "./whitening.ts";

const WINDOWS_MAX = 8000;
const WINDOWS_PER_CHANNEL_MIN = 100;
/** Channels share more of their noise in the band of spikes than above it, so it is summed over this time. */
const SMOOTHING_SECONDS = 0.00012;
/** This share of each channel's variance is taken to be its own, so no difference is raised without bound. */
const FLOOR_SHARE = 0.03;
/** A spike's norm over all channels is kept within this many SDs, which the kernels have room for. */
const NORM_MAX = 320;
const WEIGHT_MAX = 2 ** (15 - MIX_BITS) - 1;

/** Its filters have one tap for each channel. */
export function decorrelate(channels: readonly Whitened[], calm: Calm): Whitened {
  const sources = channels.map(({ signal }) => signal[0]);
  const quiet = calm.ends(calm.loudIn(sources), WINDOWS_PER_CHANNEL_MIN * sources.length);
  const correlation = correlationOf(sources, spread(quiet, WINDOWS_MAX), calm.sampleRate);
  const weights = inverseRoot(correlation).divRowVector(channels.map(({ gain }) => gain));
  const norm = calm.usualNorm(sources, weights) / NOISE_ONE;
  const gain = Math.min(NORM_MAX / norm, WEIGHT_MAX / Matrix.abs(weights).max(), 1);
  const filters = rowVectors(weights.mul(gain));
  return { filters, gain, signal: calm.blank(mix(sources, filters)) };
}

function correlationOf(signal: Signal, ends: readonly number[], sampleRate: number): Matrix {
  const span = Math.max(Math.round(SMOOTHING_SECONDS * sampleRate), 1);
  const columns = signal.map((samples) => {
    const column = new Float64Array(ends.length);
    for (let at = 0; at < ends.length; at++)
      for (let lag = 0; lag < span; lag++) column[at] += samples[ends[at] - lag];
    return toUnit(column);
  });
  const correlation = gramMatrix(columns).mul(1 - FLOOR_SHARE);
  columns.forEach((_, at) => correlation.set(at, at, 1));
  return correlation;
}
