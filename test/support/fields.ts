// Recordings with LFP that follows the hand.
import type { Recording } from "../../host/index.ts";
import { Random } from "../../host/math/random.ts";
import { targetOf } from "../../host/io/select.ts";
import type { Scene } from "../../host/io/synthetic/extracellular.ts";
import { reaching } from "./arrays.ts";
import { record } from "./sorting.ts";

/** A channel's share of the velocity in a bin, in deviations of it. */
function tuningOf(recording: Pick<Recording, "name" | "targets">) {
  const { values } = targetOf(recording);
  const size = Math.sqrt(values.reduce((sum, value) => sum + value ** 2, 0) / values.length);
  return (bin: number, channel: number) =>
    (values[2 * bin] * Math.cos(channel) + values[2 * bin + 1] * Math.sin(channel)) / size;
}

/** In volts, far from 0, with a sample in every other bin. */
export function withSlowLfp(recording: Recording, channels: number, seed: number): Recording {
  const [random, tuning, { length }] = [new Random(seed), tuningOf(recording), recording.counts];
  const values = new Float64Array(length * channels).map((_, at) => {
    const [bin, channel] = [Math.floor(at / channels), at % channels];
    return bin % 2 ? NaN : 0.02 + 1e-4 * (tuning(bin, channel) + 2 * random.normal());
  });
  const names = Array.from({ length: channels }, (_, channel) => `lfp${channel}`);
  return { ...recording, lfp: { names, length, values } };
}

/** Voltage whose units are tuned to a hand, on an offset and a slow wave that follows it too. */
export function recordWithLfp(untuned: Scene) {
  const scene = reaching(untuned);
  const { voltage, samples } = record(scene);
  const tuning = tuningOf(scene.behaviour);
  const binSamples = scene.sampleRate * Number(scene.behaviour.binSeconds);
  const waves = new Float64Array(scene.channels);
  samples.forEach((sample, at) => {
    const [frame, channel] = [Math.floor(at / scene.channels), at % scene.channels];
    waves[channel] +=
      (300 * (tuning(Math.floor(frame / binSamples), channel) || 0) - waves[channel]) / 200;
    samples[at] = sample + Math.round(waves[channel]) - 1000;
  });
  return { voltage, samples };
}
