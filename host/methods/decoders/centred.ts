// The input of the decoders that centre their counts: its constants, its tensors, and regression on it.
import { type Series, rowOf } from "../../io/recording.ts";
import { type CentringOptions, PERIOD } from "../../model/stages/centring.ts";
import { balancingGains, forEachLevel, measureChannels } from "../channels.ts";
import type { Dataset, Part } from "./dataset.ts";
import { Design } from "./linear/design.ts";
import { fitRidge } from "./linear/ridge.ts";
import { limitsOf } from "./safeguards.ts";

export const WEIGHT_ONE = 2 ** 13;
/** The RMS length of the input vector, and the activity of its bias. */
export const INPUT_LENGTH = 8;
export const BIAS = 2;
/** A period whose mean input is this long is a jump in the signal, not behaviour. */
export const JUMP_LENGTH = 3 * INPUT_LENGTH;
/** One count of an almost silent recording could otherwise pass the length that inputs are cut to. */
const GAIN_MAX = 32;

/** Rates and the bias are stated for 64 ms bins. This scales them to narrower ones. */
export function narrowing(binSeconds: number): number {
  return Math.min(binSeconds / 0.064, 1);
}

/** The share of the way that a mean with this time constant moves in one period, divided by the period. */
export function periodRateQ24Of(binSeconds: number, seconds: number): number {
  return Math.floor(((1 - Math.exp((-PERIOD * binSeconds) / seconds)) / PERIOD) * 2 ** 24);
}

export function centringOptionsOf(binSeconds: number, meanSeconds: number): CentringOptions {
  return {
    meanRateQ24: periodRateQ24Of(binSeconds, meanSeconds),
    jumpEnergyQ16: JUMP_LENGTH ** 2 * 2 ** 16,
    // The signal is lost once no count has changed for a second, and at least 8 bins.
    flatBinsMax: Math.max(8, Math.min(Math.round(1 / binSeconds), 65535)),
    biasQ8: Math.ceil(BIAS * narrowing(binSeconds) * 2 ** 8),
  };
}

/** What each channel's centred count is scaled by. */
export function gainsOf({ channels }: Dataset): Float64Array {
  return balancingGains(channels).map((gain) => Math.min(gain * INPUT_LENGTH, GAIN_MAX));
}

/** Their names start with `prefix`, and those of the reader with `readerPrefix`. */
export function centringTensors(
  dataset: Dataset,
  { monitor, rest, cursor }: { monitor?: object; rest?: object; cursor?: object },
  prefix: string,
  readerPrefix = prefix,
): Record<string, ArrayLike<number>> {
  const { mean, ceiling } = dataset.channels;
  return {
    [`${readerPrefix}reader.baseline`]: mean,
    [`${readerPrefix}reader.ceiling`]: ceiling,
    [`${prefix}gainQ16`]: gainsOf(dataset).map((gain) => gain * 2 ** 16),
    [`${prefix}meanQ15`]: mean.map((level) => level * 2 ** 15),
    ...((rest ?? cursor) && { [`${prefix}keptQ15`]: mean.map((level) => level * 2 ** 15) }),
    ...(monitor && { [`${prefix}monitor.limit`]: limitsOf(dataset.channels) }),
  };
}

export function quantiseWeights(weights: Float64Array): Float64Array {
  return weights.map((weight) => Math.max(-32768, Math.min(weight * WEIGHT_ONE, 32767)));
}

/** Fills the last column with a quarter of W(μ − b), as the kernel keeps it. */
export function withOffset(weights: Float64Array, dataset: Dataset): Float64Array {
  const [gains, means] = [gainsOf(dataset), dataset.channels.mean];
  const cells = weights.length / (means.length + 2);
  const offset = new Float64Array(cells);
  means.forEach((mean, channel) => {
    const remainder = (gains[channel] * (mean - Math.round(mean))) / 4;
    for (let cell = 0; cell < cells; cell++)
      offset[cell] += weights[channel * cells + cell] * remainder;
  });
  const complete = weights.slice();
  complete.set(offset, weights.length - cells);
  return complete;
}

/** The mean of each run of so many rows. It is NaN where any of them is. */
export function pool(series: Series, bins: number): Series {
  const { names } = series;
  const length = Math.floor(series.length / bins);
  const values = new Float64Array(length * names.length);
  for (let row = 0; row < length * bins; row++) {
    const first = Math.floor(row / bins) * names.length;
    rowOf(series, row).forEach((value, column) => (values[first + column] += value / bins));
  }
  return { names, length, values };
}

/** Each part with its levels, as a kernel clips them, and its targets pooled over so many bins. */
export function pooledParts({ parts, channels }: Dataset, bins: number): Part[] {
  return parts.map(({ counts, targets, trainingEnd, glitches }) => {
    const length = Math.floor(counts.length / bins);
    const values = new Float32Array(length * counts.names.length);
    forEachLevel(counts, channels, (bin, channel, level) => {
      if (bin < length * bins)
        values[Math.floor(bin / bins) * counts.names.length + channel] += level / bins;
    });
    const pooled = { names: counts.names, length, values };
    return {
      counts: pooled,
      targets: pool(targets, bins),
      trainingEnd: Math.floor(trainingEnd / bins),
      glitches,
    };
  });
}

export interface CentredMap {
  /** For each channel, a weight for each output, on its centred and scaled count. */
  readonly weights: Float64Array;
  readonly bias: Float64Array;
  readonly validationR2: number;
}

/** Ridge regression of the z-scores of some pooled parts' targets on their centred counts. */
export function regressCentred(dataset: Dataset, parts: readonly Part[]): CentredMap {
  const channels = measureChannels(parts.map(({ counts }) => counts));
  const design = new Design({ ...dataset, parts, channels }, 1);
  const ridge = fitRidge(design, () => {});
  const [gains, bias] = [gainsOf(dataset), ridge.bias.slice()];
  const weights = ridge.weights.map((weight, index) => {
    const channel = Math.floor(index / design.outputs);
    const perLevel = weight * design.gains[channel] || 0;
    const excess = dataset.channels.mean[channel] * channels.scale - design.baseline[channel];
    bias[index % design.outputs] += perLevel * excess;
    return (perLevel * channels.scale) / gains[channel];
  });
  return { weights, bias, validationR2: ridge.validationR2 };
}
