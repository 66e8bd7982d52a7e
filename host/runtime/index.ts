// "spikelet/runtime": loads and runs models. It uses no Node API, so it also runs in a browser.
export type {
  BinnedOutput,
  CountsInput,
  EegInput,
  SpikesOutput,
  Unit,
  ValuesOutput,
  VoltageInput,
  WindowOutput,
} from "../model/ends.ts";
export { encodeCheckpoint, restoreCheckpoint } from "../model/checkpoint.ts";
export { InputError } from "../model/errors.ts";
export { decodeModel, encodeModel } from "../model/file.ts";
export type { CountsModel, EegModel, Model, VoltageModel } from "../model/model.ts";
export { type Plan, type StagePlan, planMemory } from "../model/plan.ts";
export type { TraceName } from "../model/ports.ts";
export type { Samples } from "../model/samples.ts";
export type { MutedChannel, DecoderStatus } from "../model/status.ts";
export type { Spike } from "./block.ts";
export { EegPipeline, type Windows } from "./eeg-pipeline.ts";
export type { Engine } from "./machine.ts";
export { applyPatch } from "./patching.ts";
export { Pipeline } from "./pipeline.ts";
export type { Observation } from "./posts.ts";
export type { ExternalEngine, PipelineOptions } from "./runner.ts";
export type { Traces } from "./trace-port.ts";
export {
  type Decisions,
  VoltagePipeline,
  type VoltagePipelineOptions,
} from "./voltage-pipeline.ts";
