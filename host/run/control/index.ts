import { type Model, takesEeg, takesVoltage } from "../../model/model.ts";
import type { VoltagePipelineOptions } from "../../runtime/voltage-pipeline.ts";
import { SteeredCounts } from "./counts.ts";
import { SteeredEeg } from "./eeg.ts";
import { SteeredVoltage } from "./voltage.ts";

export type SpikePipeline = SteeredCounts | SteeredVoltage;
export type SteeredPipeline = SpikePipeline | SteeredEeg;

export function loadSteered(
  model: Model,
  options: VoltagePipelineOptions,
): Promise<SteeredPipeline> {
  if (takesEeg(model)) return SteeredEeg.load(model, options);
  return takesVoltage(model)
    ? SteeredVoltage.load(model, options)
    : SteeredCounts.load(model, options);
}

/** The model must be of the pipeline's own kind. */
export function swapModel(pipeline: SteeredPipeline, model: Model): Promise<void> {
  return pipeline.swap(model as never);
}
