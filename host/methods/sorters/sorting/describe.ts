// What a model says about a unit, in the recording's own terms.
import type { Signal } from "../../../math/correlate.ts";
import { mean, rounded } from "../../../math/statistics.ts";
import type { Unit, VoltageInput } from "../../../model/ends.ts";
import { NOISE_ONE } from "../../../model/stages/sorter.ts";
import type { Onset } from "./cell.ts";
import type { Quality } from "./quality.ts";
import { rawWaveform } from "./raw-waveform.ts";

const SPIKES_MAX = 4000;

export function describeQuality({ falseShare, missedShare }: Quality): Quality {
  return { falseShare: Number(falseShare.toFixed(4)), missedShare: Number(missedShare.toFixed(4)) };
}

/** `noise` is the deviation of each channel after the high-pass, in the units of `raw`. */
export function describeUnit(
  { sampleRate, scale }: VoltageInput,
  channels: readonly number[],
  raw: Signal,
  noise: readonly number[],
  onsets: readonly Onset[],
  lead: number,
  seconds: number,
): Unit {
  const waveform = rawWaveform(
    raw,
    onsets.map(({ time }) => time + lead),
    sampleRate,
    SPIKES_MAX,
  );
  const size = Math.max(Math.abs(waveform.peak), 1);
  return {
    channels,
    channel: channels[waveform.channel],
    peak: rounded(waveform.peak / scale),
    snr: rounded(size / Math.max(noise[waveform.channel], 1e-3), 3),
    rateHz: rounded(onsets.length / seconds, 3),
    amplitudeScale: size / scale / (NOISE_ONE * mean(onsets.map(({ amplitude }) => amplitude))),
    waveform: waveform.channels.map((values) =>
      Array.from(values, (value) => rounded(value / scale, 3)),
    ),
    peakIndex: waveform.index,
  };
}
