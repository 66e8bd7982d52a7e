// A cell in the recording's own terms: its mean waveform, and where that peaks.
import type { Signal } from "../../../math/correlate.ts";
import { indicesBeyond } from "../../../math/scans.ts";
import { addScaled, clamp, dot, firstFrom, spread, times } from "../../../math/statistics.ts";
import { maxBy } from "../../../math/vectors.ts";
import { padded } from "../../../math/wasm.ts";
import { sumAround } from "../snippets.ts";

/** Around the peak: the spike itself, and the stretches beside it that give the baseline. */
const SPIKE_SECONDS = [0.0015, 0.0028] as const;
const FLANK_SECONDS = 0.0025;
const BASELINE_DEGREE = 3;
const DOUBT_DEVIATIONS = 4;
/** A peak is sought this far from where it was thought to be. */
const SEARCH_SECONDS = 0.0012;

export interface RawWaveform {
  /** One array for each channel. */
  readonly channels: readonly Float64Array[];
  /** Where the peak is: the channel, the index, and how far that lies from the times given. */
  readonly channel: number;
  readonly index: number;
  readonly offset: number;
  readonly peak: number;
}

/** Where the given times lie in a raw waveform. */
export function samplesBeforePeak(sampleRate: number): number {
  return Math.round(SPIKE_SECONDS[0] * sampleRate);
}

/** Averages the samples around some times, and takes out what is left there of hum and slow waves. */
export function rawWaveform(
  raw: Signal,
  peaks: readonly number[],
  sampleRate: number,
  spikesMax: number,
): RawWaveform {
  const [before, after] = SPIKE_SECONDS.map((seconds) => Math.round(seconds * sampleRate));
  const flank = Math.round(FLANK_SECONDS * sampleRate);
  const length = before + after + 2 * flank;
  const starts = spread(peaks, spikesMax).map((peak) => peak - before - flank);
  const means = raw.map((samples) => {
    const whole = starts.filter((start) => isWhole(samples, Math.floor(start) - 4, length + 8));
    const weights = whole.map(() => 1 / whole.length);
    const sum = sumAround([samples], whole, padded(length), weights);
    return withoutBaseline(sum.subarray(0, length), flank);
  });
  const channels = means.map((values) => values.slice(flank, -flank));
  // What is left of a broken channel's noise can be larger than the spike on a sound one.
  const doubts = means.map((values) => {
    const steps = values.subarray(1, flank).map((value, at) => value - values[at]);
    return DOUBT_DEVIATIONS * Math.sqrt(dot(steps, steps) / steps.length / 2);
  });
  const sizeAt = (channel: number, at: number): number =>
    Math.abs(channels[channel][at]) - doubts[channel];

  const reach = Math.round(SEARCH_SECONDS * sampleRate);
  let [channel, index] = [0, before];
  channels.forEach((_, candidate) => {
    for (let at = before - reach; at <= before + reach; at++) {
      if (sizeAt(candidate, at) > sizeAt(channel, index)) [channel, index] = [candidate, at];
    }
  });
  const top = topOf(channels[channel], index, sampleRate);
  return { channels, channel, ...top, index };
}

interface Top {
  /** With a fraction. */
  readonly index: number;
  readonly offset: number;
  readonly peak: number;
}

/** The top of the parabola through a sample and its neighbours. */
function topOf(values: Float64Array, at: number, sampleRate: number): Top {
  const [left, middle, right] = values.subarray(at - 1);
  const fraction = clamp((left - right) / (2 * (left - 2 * middle + right)) || 0, -0.5, 0.5);
  const peak = middle - ((left - right) * fraction) / 4;
  return { index: at + fraction, offset: at + fraction - samplesBeforePeak(sampleRate), peak };
}

/** A waveform's peak on one channel, on the side that `sign` has. */
export function peakOn(raw: RawWaveform, channel: number, sign: number, sampleRate: number): Top {
  const reach = Math.round(SEARCH_SECONDS * sampleRate);
  const places = times(2 * reach + 1, (at) => samplesBeforePeak(sampleRate) - reach + at);
  const values = raw.channels[channel];
  return topOf(
    values,
    maxBy(places, (at) => sign * values[at]),
    sampleRate,
  );
}

/** Whether a stretch lies inside the signal, and off the rails. */
function isWhole(samples: Int16Array, start: number, length: number): boolean {
  if (start < 0 || start + length > samples.length) return false;
  const railed = rails.get(samples) ?? indicesBeyond(samples, 32766);
  rails.set(samples, railed);
  return !(railed[firstFrom(railed, start)] < start + length);
}

const rails = new WeakMap<Int16Array, number[]>();

const baselines = new Map<number, Float64Array[]>();

/** The values, less the polynomial that fits the two flanks. */
function withoutBaseline(values: Float64Array, flank: number): Float64Array {
  const { length } = values;
  const overFlanks = (one: Float64Array, other: Float64Array): number =>
    dot(one.subarray(0, flank), other) + dot(one.subarray(-flank), other, length - flank);
  // Gram–Schmidt on the powers, and then on the values.
  const key = length * length + flank;
  const powers = baselines.get(key) ?? [];
  baselines.set(key, powers);
  const reduced = (vector: Float64Array): Float64Array => {
    for (const power of powers) addScaled(vector, power, -overFlanks(vector, power));
    return vector;
  };
  while (powers.length <= BASELINE_DEGREE) {
    const power = reduced(values.map((_, at) => ((2 * at) / length - 1) ** powers.length));
    const norm = Math.sqrt(overFlanks(power, power));
    powers.push(power.map((value) => value / norm));
  }
  return reduced(values.slice());
}
