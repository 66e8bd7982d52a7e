// Threshold crossings: each channel is one unit.
import { correlate } from "../../../math/correlate.ts";
import { MEDIAN_OVER_DEVIATION } from "../../../math/statistics.ts";
import { padded } from "../../../math/wasm.ts";
import type { Unit } from "../../../model/ends.ts";
import { createStage } from "../../../model/model.ts";
import { FILTER_BITS } from "../../../model/stages/frontend.ts";
import type { ThresholdOptions } from "../../../model/stages/threshold.ts";
import type { FitContext } from "../../context.ts";
import { type Conditioned, condition } from "../../frontend/conditioning.ts";
import type { Excerpt } from "../../frontend/excerpt.ts";
import { lowPass, lowPassDelay, passGain } from "../../frontend/filters.ts";
import { designLean } from "../../frontend/lean.ts";
import { FRONTEND_OPTIONS, LEAN } from "../../frontend/options.ts";
import { type Whitener, createFrontend, hopFor } from "../../frontend/stage.ts";
import type { Detection, Detector, DetectorStages } from "../../method.ts";
import { choice, real } from "../../options.ts";
import { REFRACTORY_SECONDS, THRESHOLD, fitChannel } from "./channel.ts";
import { FEATURES, fitLeanCrossings, leanHopFor } from "./lean.ts";

const BAND = [250, 5000] as const;
const THRESHOLD_RANGE = [1, 50] as const;
const TAPS = 16;
const PEAK_SECONDS = 0.0005;

const OPTIONS = {
  ...FRONTEND_OPTIONS,
  ...LEAN,
  /** threshold: what a decoder gets from each channel. Spike-band power needs the lean front end. */
  features: choice(
    FEATURES,
    "what a decoder gets from each channel: crossings, which is the default, spike-band power, or both",
  ),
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
  const { threshold: given, features = "crossings", lean } = context;
  const conditioned = await condition(excerpt, context, BAND);
  const design = lean
    ? designLean(conditioned, context, BAND[0], leanHopFor(excerpt.input.sampleRate))
    : undefined;
  const found = design
    ? await fitLeanCrossings(excerpt, design, given, features)
    : fitFullCrossings(excerpt, conditioned, given);
  const settings = {
    ...(design ?? conditioned).settings,
    threshold: given ?? THRESHOLD,
    ...(context.features && { features }),
  };
  return {
    variants: [{ shapes: found.stages, build: () => ({ ...found, settings }) }],
    warnings: [...conditioned.warnings, ...(design?.warnings ?? [])],
  };
}

function fitFullCrossings(
  excerpt: Excerpt,
  conditioned: Conditioned,
  given: number | undefined,
): Omit<DetectorStages, "settings"> {
  const { sampleRate, offsets } = excerpt.input;
  const channels = offsets.map((_, channel) => fitFully(excerpt, conditioned, channel, given));
  const hop = hopFor(sampleRate);
  const options: ThresholdOptions = {
    channels: channels.length,
    hop,
    lag: padded(Math.round(PEAK_SECONDS * sampleRate)),
    filterDelay: lowPassDelay(sampleRate),
    refractory: Math.max(hop, Math.round(REFRACTORY_SECONDS * sampleRate)),
    factorQ8: Math.round((256 * Math.abs(given ?? THRESHOLD)) / MEDIAN_OVER_DEVIATION),
  };
  const stages = [
    createFrontend(conditioned.conditioning, TAPS, channels),
    createStage(
      { method: "threshold", options },
      { signsQ15: channels.map(({ sign }) => sign * 32767) },
    ),
  ];
  return { stages, units: channels.map(({ unit }) => unit) };
}

/** It low-passes a channel as the full front end will. */
function fitFully(
  { input: { sampleRate, scale } }: Excerpt,
  { conditioning, band, live, glance }: Conditioned,
  channel: number,
  given: number | undefined,
): Whitener & { sign: number; unit: Unit } {
  const filter = new Float64Array(TAPS);
  filter.set(lowPass(band[1], sampleRate), TAPS - 2 * lowPassDelay(sampleRate) - 1);
  const samples = correlate(
    [glance[live.indexOf(channel)] ?? new Int16Array(0)],
    filter,
    FILTER_BITS,
  );
  const gain = conditioning.sections.reduce(
    (product, section) => product * passGain(section),
    scale,
  );
  const amplitudeScale = 1 / (gain * 2 ** conditioning.gainBits[channel]);
  const { sign, deviation, unit } = fitChannel(
    { channel, samples, amplitudeScale },
    sampleRate,
    given,
  );
  return {
    channels: [channel],
    filters: [filter],
    levels: [MEDIAN_OVER_DEVIATION * deviation],
    sign,
    unit,
  };
}
