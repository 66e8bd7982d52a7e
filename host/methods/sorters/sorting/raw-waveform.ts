// A cell in the recording's own terms: its mean waveform, where that peaks, and what a model says about the unit.
import type { Signal } from "../../../math/correlate.ts";
import { indicesBeyond } from "../../../math/scans.ts";
import {
  addScaled,
  clamp,
  dot,
  firstFrom,
  mean,
  noiseDeviation,
  rounded,
  spread,
} from "../../../math/statistics.ts";
import { padded } from "../../../math/wasm.ts";
import type { Unit } from "../../../model/ends.ts";
import { NOISE_ONE } from "../../../model/stages/sorter.ts";
import { sumAround } from "../snippets.ts";
import { timesOf } from "./cell.ts";
import type { Quality } from "./clusters.ts";
import type { GroupTask } from "./learner.ts";
import type { Sorting } from "./sorting.ts";

/** Around the peak: the spike itself, and the stretches beside it that give the baseline. */
const SPIKE_SECONDS = [0.0015, 0.0028] as const;
const FLANK_SECONDS = 0.0025;
const BASELINE_DEGREE = 3;
const DOUBT_DEVIATIONS = 4;
/** A peak is sought this far from where it was thought to be. */
const SEARCH_SECONDS = 0.0012;
const DESCRIBED_SPIKES_MAX = 4000;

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
  // The top of the parabola through the largest sample and its neighbours.
  const [left, middle, right] = channels[channel].subarray(index - 1);
  const fraction = clamp((left - right) / (2 * (left - 2 * middle + right)) || 0, -0.5, 0.5);
  const peak = middle - ((left - right) * fraction) / 4;
  return { channels, channel, index, offset: index + fraction - before, peak };
}

/** Whether a stretch lies inside the signal, and off the rails. */
function isWhole(samples: Int16Array, start: number, length: number): boolean {
  if (start < 0 || start + length > samples.length) return false;
  const railed = rails.get(samples) ?? indicesBeyond(samples, 32766);
  rails.set(samples, railed);
  return !(railed[firstFrom(railed, start)] < start + length);
}

const rails = new WeakMap<Int16Array, number[]>();

/** The values, less the polynomial that fits the two flanks. */
function withoutBaseline(values: Float64Array, flank: number): Float64Array {
  const { length } = values;
  const overFlanks = (one: Float64Array, other: Float64Array): number =>
    dot(one.subarray(0, flank), other) + dot(one.subarray(-flank), other, length - flank);
  // Gram–Schmidt on the powers, and then on the values.
  const powers: Float64Array[] = [];
  const reduced = (vector: Float64Array): Float64Array => {
    for (const power of powers)
      addScaled(vector, power, -overFlanks(vector, power) / overFlanks(power, power));
    return vector;
  };
  for (let power = new Float64Array(length).fill(1); powers.length <= BASELINE_DEGREE;) {
    powers.push(reduced(power));
    power = power.slice();
    for (let at = 0; at < length; at++) power[at] *= (2 * at) / length - 1;
  }
  return reduced(values.slice());
}

/** `errors` has each unit's estimated errors, and `seconds` is how much of the signal was not blanked. */
export function describeUnits(
  { input, channels, raw, filtered, gainBits }: GroupTask,
  { onsets, window }: Sorting,
  errors: readonly Quality[],
  seconds: number,
): Unit[] {
  const { sampleRate, scale } = input;
  // The SD of each channel after the high-pass, in the units of `raw`.
  const noise = filtered.map((samples, row) => noiseDeviation(samples) / 2 ** gainBits[row]);
  return onsets.map((own, unit) => {
    const waveform = rawWaveform(raw, timesOf(own, window.lead), sampleRate, DESCRIBED_SPIKES_MAX);
    const size = Math.max(Math.abs(waveform.peak), 1);
    return {
      channels,
      channel: channels[waveform.channel],
      peak: rounded(waveform.peak / scale),
      snr: rounded(size / Math.max(noise[waveform.channel], 1e-3), 3),
      rateHz: rounded(own.length / seconds, 3),
      amplitudeScale: size / scale / (NOISE_ONE * mean(own.map(({ amplitude }) => amplitude))),
      waveform: waveform.channels.map((values) =>
        Array.from(values, (value) => rounded(value / scale, 3)),
      ),
      peakIndex: waveform.index,
      falseShare: Number(errors[unit].falseShare.toFixed(4)),
      missedShare: Number(errors[unit].missedShare.toFixed(4)),
    };
  });
}
