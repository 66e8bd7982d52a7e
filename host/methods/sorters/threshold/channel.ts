// Threshold crossings need only each channel's noise, and the side that its spikes are on.
import { addScaled, noiseDeviation, peaksOf, rounded, spread } from "../../../math/statistics.ts";
import type { Unit } from "../../../model/ends.ts";
import { cutOut } from "../interpolation.ts";

/** In SDs of the noise. */
export const THRESHOLD = 4;
export const REFRACTORY_SECONDS = 0.001;
/** Spikes are taken for negative unless the other side's are this much larger in all. */
const POSITIVE_BIAS = 1.5;
const WAVEFORM_SPIKES_MAX = 200;

/** One channel as a front end gives it. */
export interface Passed {
  readonly channel: number;
  readonly samples: Int16Array;
  /** The size of one of its steps in the recording. */
  readonly amplitudeScale: number;
}

/** `given` is the user's threshold, with its sign. */
export function fitChannel(
  { channel, samples, amplitudeScale }: Passed,
  sampleRate: number,
  given: number | undefined,
): { sign: number; deviation: number; unit: Unit } {
  const factor = Math.abs(given ?? THRESHOLD);
  // A dead channel gets a high level, so that it is quiet while it finds its own if it comes alive.
  const deviation = noiseDeviation(samples) || 2048;
  const reach = Math.round(REFRACTORY_SECONDS * sampleRate);
  const peaks = peaksOf(samples, factor * deviation, reach);
  // The high-pass can make the rebound of a broad spike larger than the spike, so what comes first counts.
  const sideOf = (peak: number): number =>
    samples
      .subarray(Math.max(peak - reach, 0), peak)
      .some((value) => value < -Math.abs(samples[peak]) / 2)
      ? -1
      : Math.sign(samples[peak]);
  const sizeOn = (side: number): number =>
    peaks.reduce((sum, at) => sum + (sideOf(at) === side ? Math.abs(samples[at]) : 0), 0);
  const sign = Math.sign(given ?? (sizeOn(1) > POSITIVE_BIAS * sizeOn(-1) ? 1 : -1));

  const crossings = peaksOf(samples, factor * deviation, reach, (value) => sign * value);
  const own = spread(crossings, WAVEFORM_SPIKES_MAX);
  const waveform = new Float64Array(3 * reach);
  for (const at of own)
    addScaled(waveform, cutOut([samples], at - reach, 3 * reach), amplitudeScale / own.length);
  const unit = {
    channels: [channel],
    channel,
    peak: rounded(waveform[reach]),
    snr: rounded(Math.abs(waveform[reach]) / amplitudeScale / deviation, 3),
    rateHz: rounded((crossings.length * sampleRate) / Math.max(samples.length, 1), 3),
    amplitudeScale,
    waveform: [Array.from(waveform, (value) => rounded(value, 3))],
    peakIndex: reach,
  };
  return { sign, deviation, unit };
}
