// Measures a model on the machine at hand.
import { Random } from "../methods/random.ts";
import type { Model } from "../model/model.ts";
import type { Plan } from "../model/plan.ts";
import { matchInput } from "../recordings/match.ts";
import { type Recording, type Series, sliceSeries } from "../recordings/recording.ts";
import type { Engine } from "../runtime/machine.ts";
import { Pipeline } from "../runtime/pipeline.ts";
import { type Timing, summariseTimes, timeSteps } from "../runtime/timing.ts";
import { targetsToLearn } from "./decode.ts";

const BINS = 2000;
const STRETCH_BINS = 100;
/** Long enough for the engine to have optimised the kernels. */
const WARM_UP_MS = 250;
const MEASURE_MS = 750;

export interface BenchmarkOptions {
  readonly engine?: Engine;
  /** By default, Poisson counts at the model's mean rates, and a target that wanders. */
  readonly recording?: Recording;
  /** The recording's target to learn from, by default the one that the model was fitted on. */
  readonly target?: string;
}

export interface Benchmark {
  readonly engine: Engine;
  readonly plan: Plan;
  /** `Pipeline.step`, with its checks and conversions. */
  readonly inference: Timing;
  /** Undefined for a model that does not learn, or a recording without its target. */
  readonly learning: Timing | undefined;
}

export async function benchmark(
  model: Model,
  { engine, recording, target }: BenchmarkOptions = {},
): Promise<Benchmark> {
  const pipeline = await Pipeline.load(model, { engine });
  const source = recording ?? synthesise(model);
  const counts = matchInput(source, model.input);
  const learns =
    pipeline.learns && (target !== undefined || source.targets.has(model.output.target));
  return {
    engine: pipeline.engine,
    plan: pipeline.plan,
    inference: measure(pipeline, counts),
    learning: learns
      ? measure(pipeline, counts, targetsToLearn(pipeline, source, target))
      : undefined,
  };
}

function measure(pipeline: Pipeline, counts: Series, targets?: Series): Timing {
  let start = 0;
  const runFor = (milliseconds: number): number[] => {
    const times: number[] = [];
    for (const end = performance.now() + milliseconds; performance.now() < end;) {
      const range = [start, Math.min(start + STRETCH_BINS, counts.length)] as const;
      times.push(
        ...timeSteps(
          pipeline,
          sliceSeries(counts, ...range).values,
          targets && sliceSeries(targets, ...range).values,
        ),
      );
      start = range[1] % counts.length;
    }
    return times;
  };
  runFor(WARM_UP_MS);
  return summariseTimes(runFor(MEASURE_MS));
}

function synthesise({ input, output }: Model): Recording {
  const random = new Random(0);
  const seriesOf = (
    names: readonly string[],
    value: (bin: number, column: number) => number,
  ): Series => ({
    names,
    length: BINS,
    values: new Float32Array(BINS * names.length).map((_, index) =>
      value(Math.floor(index / names.length), index % names.length),
    ),
  });
  const wander = (bin: number, column: number): number =>
    output.mean[column] + output.deviation[column] * Math.sin(3 * bin * input.binSeconds + column);
  return {
    name: "synthetic counts",
    binSeconds: undefined,
    times: undefined,
    counts: seriesOf(input.channelNames, (_, channel) => random.poisson(input.meanCounts[channel])),
    namedChannels: false,
    targets: new Map([[output.target, seriesOf(output.names, wander)]]),
  };
}
