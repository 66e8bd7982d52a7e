// Crossings and spike-band power behind the lean front end.
import { times } from "../../../math/statistics.ts";
import type { Unit } from "../../../model/ends.ts";
import { createStage } from "../../../model/model.ts";
import { SIDES } from "../../../model/ports.ts";
import type { CrossingsOptions } from "../../../model/stages/crossings.ts";
import { screen } from "../../frontend/artifacts.ts";
import { GLANCE_SAMPLES } from "../../frontend/conditioning.ts";
import type { Excerpt } from "../../frontend/excerpt.ts";
import { type LeanDesign, createLean, leanGainOf, leanPass } from "../../frontend/lean.ts";
import type { DetectorStages } from "../../method.ts";
import { REFRACTORY_SECONDS, THRESHOLD, fitChannel } from "./channel.ts";

export const FEATURES = ["crossings", "power", "both"] as const;

/** Much of the work is done once a hop, so a hop is a little longer than the refractory period where that allows a longer one. */
const HOP_SECONDS_MAX = 0.00125;

export function leanHopFor(sampleRate: number): number {
  return 8 * Math.floor((HOP_SECONDS_MAX * sampleRate) / 8);
}

export async function fitLeanCrossings(
  excerpt: Excerpt,
  design: LeanDesign,
  given: number | undefined,
  features: (typeof FEATURES)[number],
): Promise<Omit<DetectorStages, "settings">> {
  const { sampleRate, scale } = excerpt.input;
  const { channels, hop } = design.options;
  const signal = await leanPass(
    excerpt,
    design,
    times(channels, Number),
    GLANCE_SAMPLES / channels,
  );
  const amplitudeScale = 1 / (scale * leanGainOf(design.options));
  const fitted = signal.map((samples, channel) =>
    fitChannel({ channel, samples, amplitudeScale }, sampleRate, given),
  );
  const signs = fitted.map(({ sign }) => (features === "power" ? 0 : sign));
  const gates = fitted.map(({ deviation }, channel) => ({
    deviation,
    factor: Math.abs(given ?? THRESHOLD),
    sides: [SIDES.negative, 0, SIDES.positive][signs[channel] + 1],
    limit: Math.max(
      screen(signal[channel], sampleRate).limit || Infinity,
      2 * deviation * Math.abs(given ?? 0),
    ),
  }));
  const crossing = features === "power" ? [] : fitted.map(({ unit }) => unit);
  const units = [...crossing, ...(features === "crossings" ? [] : times(channels, powerUnitOf))];
  const refractory = Math.max(hop, Math.round(REFRACTORY_SECONDS * sampleRate));
  const options: CrossingsOptions = { channels, units: units.length, hop, refractory };
  return {
    stages: [createLean(design, gates), createStage({ method: "crossings", options }, { signs })],
    units,
  };
}

function powerUnitOf(channel: number): Unit {
  const silent = { peak: 0, snr: 0, rateHz: 0, amplitudeScale: 1, waveform: [], peakIndex: 0 };
  return { channels: [channel], channel, ...silent, feature: "power" };
}
