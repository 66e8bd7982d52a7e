// Threshold crossings need only each channel's noise, and the side that its spikes are on.
import { correlate } from "../../../math/correlate.ts";
import {
  MEDIAN_OVER_DEVIATION,
  addScaled,
  noiseDeviation,
  peaksOf,
  rounded,
  spread,
} from "../../../math/statistics.ts";
import { padded } from "../../../math/wasm.ts";
import type { Unit } from "../../../model/ends.ts";
import { createStage } from "../../../model/model.ts";
import { FILTER_BITS } from "../../../model/stages/frontend.ts";
import type { ThresholdOptions } from "../../../model/stages/threshold.ts";
import type { FitContext } from "../../context.ts";
import { type Conditioned, condition } from "../../frontend/conditioning.ts";
import type { Excerpt } from "../../frontend/excerpt.ts";
import { lowPass, lowPassDelay, passGain } from "../../frontend/filters.ts";
import { FRONTEND_OPTIONS } from "../../frontend/options.ts";
import { type Whitener, createFrontend, hopFor } from "../../frontend/stage.ts";
import type { Detection, Detector } from "../../method.ts";
import { real } from "../../options.ts";
import { cutOut } from "../interpolation.ts";

const BAND = [250, 5000] as const;
/** In SDs of the noise. */
const THRESHOLD = 4;
const THRESHOLD_RANGE = [1, 50] as const;
const TAPS = 16;
const PEAK_SECONDS = 0.0005;
const REFRACTORY_SECONDS = 0.001;
/** Spikes are taken for negative unless the other side's are this much larger in all. */
const POSITIVE_BIAS = 1.5;
const WAVEFORM_SPIKES_MAX = 200;

const OPTIONS = {
  ...FRONTEND_OPTIONS,
  /** threshold: in standard deviations of the noise, with the spikes' sign. By default 4, on their side. */
  threshold: real(
    `${THRESHOLD_RANGE.join(" to ")} standard deviations of the noise, with the spikes' sign, like -4.5`,
    (level) => Math.abs(level) >= THRESHOLD_RANGE[0] && Math.abs(level) <= THRESHOLD_RANGE[1],
    `by default ${THRESHOLD}, on the side of each channel's spikes`,
  ),
};

export const threshold: Detector<typeof OPTIONS> = {
  role: "detector",
  summary: "threshold crossings, one unit a channel",
  options: OPTIONS,
  fit,
};

async function fit(excerpt: Excerpt, context: FitContext<typeof OPTIONS>): Promise<Detection> {
  const { sampleRate, offsets } = excerpt.input;
  const factor = Math.abs(context.threshold ?? THRESHOLD);
  const conditioned = await condition(excerpt, context, BAND);
  const channels = offsets.map((_, channel) =>
    fitChannel(excerpt, conditioned, channel, factor, context.threshold),
  );
  const hop = hopFor(sampleRate);
  const options: ThresholdOptions = {
    channels: channels.length,
    hop,
    lag: padded(Math.round(PEAK_SECONDS * sampleRate)),
    filterDelay: lowPassDelay(sampleRate),
    refractory: Math.max(hop, Math.round(REFRACTORY_SECONDS * sampleRate)),
    factorQ8: Math.round((256 * factor) / MEDIAN_OVER_DEVIATION),
  };
  const stages = [
    createFrontend(conditioned.conditioning, TAPS, channels),
    createStage(
      { method: "threshold", options },
      { signsQ15: channels.map(({ sign }) => sign * 32767) },
    ),
  ];
  const settings = { ...conditioned.settings, threshold: context.threshold ?? factor };
  const built = { stages, units: channels.map(({ unit }) => unit), settings };
  return { variants: [{ shapes: stages, build: () => built }], warnings: conditioned.warnings };
}

function fitChannel(
  { input: { sampleRate, scale } }: Excerpt,
  { conditioning, band, live, glance }: Conditioned,
  channel: number,
  factor: number,
  given: number | undefined,
): Whitener & { sign: number; unit: Unit } {
  const filter = new Float64Array(TAPS);
  filter.set(lowPass(band[1], sampleRate), TAPS - 2 * lowPassDelay(sampleRate) - 1);
  const passed = glance[live.indexOf(channel)] ?? new Int16Array(0);
  const samples = correlate([passed], filter, FILTER_BITS);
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

  const gain = conditioning.sections.reduce(
    (product, section) => product * passGain(section),
    scale,
  );
  const amplitudeScale = 1 / (gain * 2 ** conditioning.gainBits[channel]);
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
  const levels = [MEDIAN_OVER_DEVIATION * deviation];
  return { channels: [channel], filters: [filter], levels, sign, unit };
}
