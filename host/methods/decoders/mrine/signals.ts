// The recordings' counts and LFP as the network is given them, and as its decoders must explain them.
import { type Series, columnOf } from "../../../io/recording.ts";
import { clamp, mean, quantile, sumOf } from "../../../math/statistics.ts";
import { LFP_LEVELS, type LfpInput } from "../../../model/ends.ts";
import { GAP } from "../../../model/ports.ts";
import type { InletOptions } from "../../../model/stages/layers.ts";
import { lfpLevelOf } from "../../../runtime/counts-port.ts";
import type { Channels } from "../../channels.ts";
import { featuresOf, inletValues, levelsIn, measureInlet } from "../../networks/inlet.ts";
import type { Dataset } from "../dataset.ts";

/** As in assembly/decoders/mrine/inlets.ts. */
const LFP_MAX = 8;
/** The share of samples at each end that may be artifacts. */
const TAIL = 0.01;
/** Of real spike counts: their mean, and their variance over it. */
const USUAL_COUNT_MAX = 20;
const USUAL_DISPERSION_MAX = 4;
/** The mean negative log-likelihood of a standard normal variable. */
const GAUSSIAN_SURPRISE = Math.log(2 * Math.PI * Math.E) / 2;

/** One kind of signal. Each list has an array of bins by channels for each recording. */
export interface Prepared {
  readonly channels: number;
  /** With 0 where a channel is missing. */
  readonly features: readonly Float32Array[];
  /** What the likelihood is of, with NaN there. */
  readonly seen: readonly Float32Array[];
  /** What its decoder should give when it knows nothing. */
  readonly resting: Float32Array;
  /** Of its likelihood. */
  readonly weight: number;
  /** The tensors of its inlet: as the last recording leaves them. */
  readonly values: Record<string, ArrayLike<number>>;
}

export function prepareSpikes({ parts, channels }: Dataset, options: InletOptions): Prepared {
  const recordings = parts.map(({ counts }) => counts);
  const inlet = measureInlet(recordings, channels, options);
  const features = recordings.map((counts) => featuresOf(counts, inlet));
  const unit = unitOf(channels);
  const rates = channels.mean.map((mean) => Math.max(mean / unit, 1e-4));

  return {
    channels: rates.length,
    features: features.map(({ values }) => values),
    seen: recordings.map((counts) => levelsIn(counts, channels, unit, NaN)),
    resting: Float32Array.from(rates, Math.log),
    // The paper's τ, by which the two signals weigh the same under constant means.
    weight: GAUSSIAN_SURPRISE / mean(rates.map(poissonEntropy)),
    values: inletValues({ ...inlet, means: features[features.length - 1].means }),
  };
}

/** The level that counts as one event. Rates and powers get one at which they vary about as counts do. */
function unitOf({ scale, mean, variance }: Channels): number {
  const dispersion = sumOf(variance) / sumOf(mean) || 1;
  const least = sumOf(mean) / mean.length / USUAL_COUNT_MAX;
  const areCounts = scale === 1 && dispersion <= USUAL_DISPERSION_MAX && least <= 1;
  return areCounts ? 1 : Math.max(dispersion, least);
}

/** In nats. From a mean of 10 on, that of a normal variable is within 0.01 of it. */
function poissonEntropy(mean: number): number {
  if (mean > 10) return GAUSSIAN_SURPRISE + Math.log(mean) / 2;
  let entropy = 0;
  for (let count = 0, log = -mean; count < 40; log += Math.log(mean / ++count))
    entropy -= Math.exp(log) * log;
  return entropy;
}

/** Each channel's mean and deviation, with its tails drawn in. Both are 0 where it has no sample. */
function measureLfp(recordings: readonly Series[]): { mean: number; deviation: number }[] {
  return recordings[0].names.map((_, channel) => {
    const all = Float64Array.from(recordings.flatMap((lfp) => [...columnOf(lfp, channel)]));
    const known = all.filter(Number.isFinite);
    if (known.length === 0) return { mean: 0, deviation: 0 };
    const [least, most] = [TAIL, 1 - TAIL].map((share) => quantile(known, share));
    if (least === most) return { mean: least, deviation: 0 };
    const held = known.map((value) => clamp(value, least, most));
    const level = mean(held);
    return { mean: level, deviation: Math.sqrt(mean(held.map((value) => (value - level) ** 2))) };
  });
}

/** With `isLevels` the LFP is a binner's, which reaches the kernel as it is. */
export function prepareLfp(
  recordings: readonly Series[],
  followQ24: number,
  isLevels: boolean,
): Prepared & { readonly input: LfpInput; readonly varies: boolean } {
  const measured = measureLfp(recordings);
  const offsets = measured.map(({ mean }) => (isLevels ? 0 : mean));
  const scales = measured.map(({ deviation }) =>
    isLevels || deviation === 0 ? 1 : LFP_LEVELS / deviation,
  );
  const gains = measured.map(({ deviation }, at) => deviation && 1 / (deviation * scales[at]));
  let means: number[] = [];
  const seen = recordings.map(({ values }) => {
    means = measured.map(({ mean }, channel) => mean - offsets[channel]);
    return Float32Array.from(values, (value, index) => {
      const channel = index % gains.length;
      const level = lfpLevelOf(value, offsets[channel], scales[channel]);
      if (level === GAP) return NaN;
      const excess = level - means[channel];
      means[channel] += (followQ24 / 2 ** 24) * excess;
      return clamp(excess * gains[channel], -LFP_MAX, LFP_MAX);
    });
  });
  return {
    channels: gains.length,
    features: seen.map((values) => values.map((value) => value || 0)),
    seen,
    resting: new Float32Array(gains.length),
    weight: 1,
    values: { "lfpInlet.gains": gains, "lfpInlet.means": means },
    input: { names: recordings[0].names, offsets, scales },
    varies: gains.some((gain) => gain > 0),
  };
}
