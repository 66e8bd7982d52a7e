// "spikelet/runtime": loads and runs models. It uses no Node API, so it also runs in a browser.
export { InputError } from "../model/errors.ts";
export { decodeModel, encodeModel } from "../model/file.ts";
export type { Model, ModelInput, ModelOutput } from "../model/model.ts";
export { type Plan, type StagePlan, planMemory } from "../model/plan.ts";
export type { Engine } from "./machine.ts";
export { Pipeline, type PipelineOptions } from "./pipeline.ts";
