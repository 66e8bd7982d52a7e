// What a model says about a unit, in the recording's own terms.
import { mean, noiseDeviation, rounded } from "../../../math/statistics.ts";
import type { Unit } from "../../../model/ends.ts";
import { NOISE_ONE } from "../../../model/stages/sorter.ts";
import { timesOf } from "./cell.ts";
import type { GroupTask } from "./learner.ts";
import type { Quality } from "./quality.ts";
import { rawWaveform } from "./raw-waveform.ts";
import type { Sorting } from "./sorting.ts";

const SPIKES_MAX = 4000;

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
    const waveform = rawWaveform(raw, timesOf(own, window.lead), sampleRate, SPIKES_MAX);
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
