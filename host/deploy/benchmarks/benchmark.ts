// Measures a model on the machine at hand.
import { InputError } from "../../model/errors.ts";
import { type Model, takesEeg, takesVoltage } from "../../model/model.ts";
import type { Plan } from "../../model/plan.ts";
import type { Eeg } from "../../io/eeg/eeg.ts";
import { type AnyRecording, kindOf } from "../../io/kinds.ts";
import { matchInput } from "../../io/match.ts";
import { type Recording, type Series, sliceSeries } from "../../io/recording.ts";
import type { Voltage } from "../../io/voltage/voltage.ts";
import type { Engine } from "../../runtime/machine.ts";
import { Pipeline } from "../../runtime/pipeline.ts";
import { type Timing, timeSteps, timeWarm } from "../../runtime/timing.ts";
import { imitateCounts } from "../../io/synthetic/imitation.ts";
import { benchmarkEeg } from "./benchmark-eeg.ts";
import { benchmarkVoltage } from "./benchmark-voltage.ts";
import { targetsToLearn } from "../../run/decode.ts";
import { type NeuroBench, measureNeuroBench } from "./neurobench.ts";

const STRETCH_BINS = 100;

export interface BenchmarkOptions {
  readonly engine?: Engine;
  /** By default, synthetic input at the model's mean rates, and a target that wanders. */
  readonly recording?: AnyRecording;
  /** The recording's target to learn from, by default the one that the model was fitted on. */
  readonly target?: string;
}

export interface Benchmark {
  readonly engine: Pipeline["engine"];
  readonly plan: Plan;
  /** The signal in one step: a bin, or a hop of voltage. */
  readonly stepSeconds: number;
  /** `step` or `push`, with its checks and conversions. */
  readonly inference: Timing;
  /** Undefined for a model that does not learn, or a recording without its target. */
  readonly learning: Timing | undefined;
  /** For a spiking decoder of counts. */
  readonly neurobench?: NeuroBench;
}

export async function benchmark(
  model: Model,
  { engine, recording, target }: BenchmarkOptions = {},
): Promise<Benchmark> {
  if (recording && kindOf(recording) !== model.input.kind) {
    throw new InputError(
      `${recording.name}: the model takes ${model.input.kind}. Give a recording of that kind.`,
    );
  }
  if (takesVoltage(model)) return benchmarkVoltage(model, engine, recording as Voltage | undefined);
  if (takesEeg(model)) return benchmarkEeg(model, engine, recording as Eeg | undefined);
  const pipeline = await Pipeline.load(model, { engine });
  const source = (recording as Recording | undefined) ?? imitateCounts(model, 2000);
  const counts = matchInput(source, model.input);
  const learns =
    pipeline.learns && (target !== undefined || source.targets.has(model.output.target));
  const neurobench = await measureNeuroBench(model, counts);
  return {
    ...(neurobench && { neurobench }),
    engine: pipeline.engine,
    plan: pipeline.plan,
    stepSeconds: model.input.binSeconds,
    inference: measure(pipeline, counts),
    learning: learns
      ? measure(pipeline, counts, targetsToLearn(pipeline, source, target))
      : undefined,
  };
}

function measure(pipeline: Pipeline, counts: Series, targets?: Series): Timing {
  return timeWarm((turn) => {
    const start = (turn % Math.ceil(counts.length / STRETCH_BINS)) * STRETCH_BINS;
    const slice = (series: Series): Series["values"] =>
      sliceSeries(series, start, Math.min(start + STRETCH_BINS, counts.length)).values;
    return timeSteps(pipeline, slice(counts), targets && slice(targets));
  });
}
