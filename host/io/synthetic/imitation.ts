// Input like that which a model was fitted on, for timing it without the recording.
import { Random } from "../../math/random.ts";
import { LFP_LEVELS, USUAL_LEVELS, binSecondsOf } from "../../model/ends.ts";
import type { CountsModel, EegModel, Model, VoltageModel } from "../../model/model.ts";
import { takesPatches } from "../../model/patch.ts";
import { type Observation, workspaceOf } from "../../runtime/posts.ts";
import { type Eeg, eegOf } from "../eeg/eeg.ts";
import type { Recording, Series } from "../recording.ts";
import { voltageOf } from "../voltage/memory.ts";
import type { Voltage } from "../voltage/voltage.ts";
import { simulateVoltage } from "./extracellular.ts";
import { TISSUE_NOISE } from "./shapes.ts";

/** The share of a sample of EEG that the next keeps. */
const KEPT_SHARE = 0.8;

/** Its units' mean waveforms at their rates, in noise of its channels' size and a usual spectrum. */
export function imitateVoltage(model: VoltageModel, seconds: number): Voltage {
  const { input, output } = model;
  const { sampleRate, noise, scale } = input;
  const channels = noise.length;
  const { samples } = simulateVoltage({
    sampleRate,
    seconds,
    channels,
    units: [],
    spectrum: TISSUE_NOISE,
    seed: 0,
  });
  const length = samples.length / channels;
  let energy = 0;
  for (let at = channels; at < samples.length; at += channels)
    energy += (samples[at] - samples[at - channels]) ** 2;
  const gains = noise.map((step) => step / Math.sqrt(energy / length));
  const signal = Float32Array.from(samples).map((value, at) => value * gains[at % channels]);

  const random = new Random(0);
  for (const unit of output.units) {
    for (let spike = random.poisson(unit.rateHz * seconds); spike > 0; spike--) {
      const start = random.below(length);
      unit.waveform.forEach((trace, member) =>
        trace.forEach(
          (value, at) =>
            (signal[(start + at) * channels + unit.channels[member]] +=
              value / (input.unit?.size ?? 1)),
        ),
      );
    }
  }
  // A restorer's `noise` is its converter's step.
  const steps = takesPatches(model) ? noise : [];
  steps.forEach((step, channel) => {
    for (let at = channel; at < signal.length; at += channels)
      signal[at] = step * Math.round(signal[at] / step) || 0;
  });
  const frames =
    scale === 1
      ? Int16Array.from(signal)
      : signal.map((value, at) => value + input.offsets[at % channels]);
  return voltageOf(frames, { sampleRate, channels, name: "synthetic voltage" });
}

/** Poisson counts at its mean rates, and a target that wanders. */
export function imitateCounts({ input, output }: CountsModel, bins: number): Recording {
  const random = new Random(0);
  const { lfp } = input;
  const seriesOf = (
    names: readonly string[],
    value: (bin: number, column: number) => number,
  ): Series => ({
    names,
    length: bins,
    values: new Float32Array(bins * names.length).map((_, index) =>
      value(Math.floor(index / names.length), index % names.length),
    ),
  });
  const wander = (bin: number, column: number): number =>
    output.mean[column] + output.deviation[column] * Math.sin(3 * bin * input.binSeconds + column);
  return {
    name: "synthetic counts",
    binSeconds: undefined,
    times: undefined,
    counts: seriesOf(
      input.channelNames,
      (_, channel) => random.poisson(input.meanCounts[channel]) - (input.offset ?? 0),
    ),
    lfp:
      lfp &&
      seriesOf(
        lfp.names,
        (_, at) => lfp.offsets[at] + (LFP_LEVELS * random.normal()) / lfp.scales[at],
      ),
    namedChannels: false,
    targets: new Map([[output.target, seriesOf(output.names, wander)]]),
  };
}

/** For a cursor: a path that wanders, with a selection every second and a half. */
export function imitateObservation(model: Model, bin: number): Observation | undefined {
  const binSeconds = binSecondsOf(model) ?? 0;
  const position = workspaceOf(model)?.map(
    ([least, most], axis) =>
      least + (most - least) * (0.5 + 0.4 * Math.sin((2 + axis) * bin * binSeconds)),
  );
  return position && { position, selected: (bin + 1) % Math.ceil(1.5 / binSeconds) === 0 };
}

/** Red noise of the model's usual size. */
export function imitateEeg({ input }: EegModel, frames: number): Eeg {
  const channels = input.channelNames.length;
  const samples = new Float64Array(frames * channels);
  const random = new Random(1);
  const size = (Math.sqrt(1 - KEPT_SHARE ** 2) * USUAL_LEVELS) / input.scale;
  for (let at = channels; at < samples.length; at++)
    samples[at] = KEPT_SHARE * samples[at - channels] + size * random.normal();
  return eegOf(samples, { ...input, name: "synthetic EEG" });
}
