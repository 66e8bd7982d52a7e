// Some input for a model, as the requests that a device would get.
import { targetsToLearn } from "../../run/decode.ts";
import { matchVoltage } from "../../run/voltage.ts";
import { SEND_TRACES, pushRequest } from "./protocol.ts";
import { inUnitsOf } from "../../methods/frontend/rescale.ts";
import {
  type CountsModel,
  type EegModel,
  type Model,
  type VoltageModel,
  takesEeg,
  takesVoltage,
} from "../../model/model.ts";
import { leastBlock } from "../../model/plan.ts";
import { OUTPUT_ONE } from "../../model/stages/decoder.ts";
import { STAGES } from "../../model/stages/index.ts";
import type { Eeg } from "../../io/eeg/eeg.ts";
import type { AnyRecording } from "../../io/kinds.ts";
import { matchInput } from "../../io/match.ts";
import type { Recording } from "../../io/recording.ts";
import { samplesOf } from "../../io/voltage/memory.ts";
import { sliceSamples } from "../../io/voltage/select.ts";
import type { Voltage } from "../../io/voltage/voltage.ts";
import { convertBins } from "../../runtime/counts-port.ts";
import { paceOf } from "../../runtime/eeg-pipeline.ts";
import { MODE_ADAPT, MODE_FOLLOW } from "../../runtime/machine.ts";
import { toScore } from "../../runtime/values.ts";
import { convertSamples, wrapSamples } from "../../runtime/voltage-port.ts";
import { imitateCounts, imitateVoltage } from "../../io/synthetic/imitation.ts";
import { framesFor } from "../../io/synthetic/noise-eeg.ts";

/** Enough for an SNN to sweep each matrix several times. */
const BINS = 300;
const EEG_BINS = 3;
/** An emulated UART is slow, so voltage is cut to this many samples, within these seconds. */
const SAMPLES = 120_000;
const SECONDS = [0.1, 3] as const;

export interface Workload {
  /** The signal in one push. */
  readonly stepSeconds: number;
  /** The first pushes, in which a window is still filling. */
  readonly settling: number;
  /** One for each push. */
  requests(learn: boolean, withTraces?: boolean): Uint8Array[];
}

/** From the start of a recording, or else from synthetic input. A target that it lacks is made up. */
export async function workloadOf(
  model: Model,
  recording?: AnyRecording,
  target?: string,
): Promise<Workload> {
  const {
    frames,
    stepSeconds,
    scores,
    settling = 0,
  } = takesVoltage(model)
    ? await voltageSteps(model, recording as Voltage | undefined)
    : takesEeg(model)
      ? await eegSteps(model, recording as Eeg | undefined)
      : countSteps(model, recording as Recording | undefined, target);
  const { output, stages } = model;
  const outputs =
    output.kind === "values" && STAGES[stages[stages.length - 1].method].learns
      ? output.names.length
      : 0;
  const wander = (step: number, column: number): number =>
    OUTPUT_ONE * Math.sin(3 * step * stepSeconds + column);
  const targetOf = (step: number): Int32Array | undefined =>
    outputs > 0
      ? new Int32Array(outputs).map(
          (_, column) => scores?.[step * outputs + column] ?? wander(step, column),
        )
      : undefined;
  const block = leastBlock(stages);
  return {
    stepSeconds,
    settling,
    requests(learn, withTraces) {
      const mode = MODE_ADAPT | (learn ? MODE_FOLLOW : 0) | (withTraces ? SEND_TRACES : 0);
      return frames.map((values, step) =>
        pushRequest(mode, block, values, learn ? targetOf(step) : undefined),
      );
    },
  };
}

interface Steps {
  readonly frames: readonly Int16Array[];
  readonly stepSeconds: number;
  readonly scores?: Int32Array;
  readonly settling?: number;
}

function countSteps(
  model: CountsModel,
  recording: Recording | undefined,
  target: string | undefined,
): Steps {
  const { input, output } = model;
  const source = recording ?? imitateCounts(model, BINS);
  const { values, names, length } = matchInput(source, input);
  const levels = new Int16Array(Math.min(length, BINS) * names.length);
  convertBins(levels, values, 0, Math.min(length, BINS), input);
  const targets =
    target !== undefined || source.targets.has(output.target)
      ? targetsToLearn(model, source, target)
      : undefined;
  return {
    frames: cut(levels, names.length, Math.min(length, BINS)),
    stepSeconds: input.binSeconds,
    scores:
      targets && Int32Array.from(targets.values, (value, index) => toScore(output, index, value)),
  };
}

async function voltageSteps(model: VoltageModel, recording: Voltage | undefined): Promise<Steps> {
  const { sampleRate, offsets } = model.input;
  const seconds = Math.max(SECONDS[0], Math.min(SAMPLES / offsets.length / sampleRate, SECONDS[1]));
  const source = recording ?? imitateVoltage(model, seconds);
  matchVoltage(source, model);
  const { input } = recording ? (await inUnitsOf(source, model)).model : model;
  const samples = await samplesOf(sliceSamples(source, 0, Math.floor(seconds * sampleRate)));
  const levels = new Int16Array(samples.length);
  convertSamples(levels, samples, 0, samples.length, input);
  const hop = leastBlock(model.stages);
  const size = hop * offsets.length;
  return {
    frames: cut(levels, size, Math.floor(levels.length / size)),
    stepSeconds: hop / sampleRate,
  };
}

async function eegSteps(model: EegModel, recording: Eeg | undefined): Promise<Steps> {
  const { channelNames, sampleRate, scale } = model.input;
  const { first, each } = paceOf(model);
  const settling = Math.max(first - each, 0);
  const samples = await framesFor(model, settling + Math.max(EEG_BINS * each, BINS), recording);
  const levels = new Int16Array(samples.length);
  wrapSamples(levels, samples, 0, samples.length, scale);
  const frames = cut(levels, channelNames.length, levels.length / channelNames.length);
  return { frames, stepSeconds: 1 / sampleRate, settling };
}

function cut(values: Int16Array, size: number, count: number): Int16Array[] {
  return Array.from({ length: count }, (_, index) =>
    values.subarray(index * size, (index + 1) * size),
  );
}
