// Which pipeline runs each kind of model, and which source feeds it.
import type { AnyRecording, KindName } from "../io/kinds.ts";
import type { BinStream } from "../io/stream.ts";
import type { Model } from "../model/model.ts";
import { leastBlock } from "../model/plan.ts";
import { EegPipeline } from "../runtime/eeg-pipeline.ts";
import { Pipeline } from "../runtime/pipeline.ts";
import { VoltagePipeline, type VoltagePipelineOptions } from "../runtime/voltage-pipeline.ts";
import { ControlledCounts } from "./control/counts.ts";
import { ControlledEeg } from "./control/eeg.ts";
import { ControlledVoltage } from "./control/voltage.ts";
import type { Running } from "./session.ts";
import type { Source, SourceOptions } from "./source.ts";
import { countsSource } from "./sources/counts.ts";
import { eegSource } from "./sources/eeg.ts";
import { voltageSource } from "./sources/voltage.ts";

export type ControlledPipeline = ControlledCounts | ControlledVoltage | ControlledEeg;

interface Runs {
  /** The hops in one call of the kernels, where memory is not short. */
  readonly hops: number;
  readonly plain: { load(model: Model, options: VoltagePipelineOptions): Promise<Running> };
  readonly controlled: new (inner: never, options: VoltagePipelineOptions) => ControlledPipeline;
  source(pipeline: object, input: AnyRecording | BinStream, options: SourceOptions): Source;
}

const RUNS: Readonly<Record<KindName, Runs>> = {
  counts: { hops: 1, plain: Pipeline, controlled: ControlledCounts, source: countsSource },
  voltage: {
    hops: 16,
    plain: VoltagePipeline,
    controlled: ControlledVoltage,
    source: voltageSource,
  },
  eeg: { hops: 64, plain: EegPipeline, controlled: ControlledEeg, source: eegSource },
};

export function loadPipeline(model: Model, options: VoltagePipelineOptions): Promise<Running> {
  return RUNS[model.input.kind].plain.load(model, options);
}

export async function loadControlled(
  model: Model,
  options: VoltagePipelineOptions,
): Promise<ControlledPipeline> {
  const inner = await loadPipeline(model, options);
  return new RUNS[model.input.kind].controlled(inner as never, options);
}

/** The model must be of the pipeline's own kind. */
export function swapModel(pipeline: ControlledPipeline, model: Model): Promise<void> {
  return pipeline.swap(model as never);
}

/** The frames in one call of the kernels. Under a budget it is the fewest that give an output. */
export function usualBlock({ input, stages }: Model, hasBudget: boolean): number {
  return (hasBudget ? 1 : RUNS[input.kind].hops) * leastBlock(stages);
}

/** The input must be of the pipeline's own kind. */
export function sourceOf(
  pipeline: Running,
  input: AnyRecording | BinStream,
  options: SourceOptions,
): Source {
  return RUNS[pipeline.input.kind].source(pipeline, input, options);
}
