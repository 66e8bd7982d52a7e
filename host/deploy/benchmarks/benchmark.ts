// Measures a model on the machine at hand.
import type { AnyRecording } from "../../io/kinds.ts";
import { rowOf } from "../../io/recording.ts";
import { imitateObservation } from "../../io/synthetic/imitation.ts";
import { binSecondsOf, secondsOf } from "../../model/ends.ts";
import { InputError } from "../../model/errors.ts";
import { type Model, canLearn } from "../../model/model.ts";
import type { Plan } from "../../model/plan.ts";
import { followsDrift, hasStageThat } from "../../model/sources.ts";
import { loadPipeline } from "../../run/kinds.ts";
import { type Running, Session } from "../../run/session.ts";
import { type TimedBlock, unplaced } from "../../run/source.ts";
import type { Engine } from "../../runtime/machine.ts";
import type { Pipeline } from "../../runtime/pipeline.ts";
import { workspaceOf } from "../../runtime/posts.ts";
import { encodeExcerpt, excerptOf, lengthsOf } from "../excerpt.ts";
import { type NeuroBench, measureNeuroBench } from "./neurobench.ts";
import { type Timing, summariseTimes } from "./timing.ts";

/** Long enough for the engine to have optimised the kernels. */
const WARM_UP_MS = 250;
const MEASURE_MS = 750;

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
  const lengths = lengthsOf(model, recording !== undefined);
  const excerpt = await excerptOf(model, lengths.timed, recording, target);
  const { values, targets, width } = excerpt;
  const frames = values.length / width;
  const step = Math.min(lengths.step, frames);
  if (frames === 0) throw new InputError(`${recording?.name}: it is too short. Give more.`);
  const stepSeconds = secondsOf(model.input, step);

  const measure = async (
    learn: boolean,
    targetAt?: (frame: number) => ArrayLike<number>,
  ): Promise<[Running, Timing]> => {
    const pipeline = await loadPipeline(excerpt.model, { engine, learn });
    let times: number[] = [];
    let [turn, observed] = [0, -1];
    function* play(milliseconds: number): Generator<TimedBlock> {
      times = [];
      for (
        const end = performance.now() + milliseconds;
        times.length === 0 || performance.now() < end;
      ) {
        const bin = Math.floor((turn * stepSeconds) / (binSecondsOf(model) ?? Infinity) + 1e-9);
        const seen = learn && bin > observed && imitateObservation(model, (observed = bin));
        const first = (turn++ % Math.floor(frames / step)) * step;
        yield {
          values: values.subarray(first * width, (first + step) * width),
          targets: targetAt?.(first),
          observations: seen
            ? [
                ...Array.from(seen.position),
                Number(seen.selected),
                ...Array.from(seen.position, () => NaN),
              ]
            : undefined,
          seconds: 0,
        };
      }
    }
    function* blocks(): Generator<TimedBlock> {
      yield* play(WARM_UP_MS);
      yield* play(MEASURE_MS);
    }
    const onStep = (milliseconds: number): void => void times.push(1000 * milliseconds);
    await new Session(pipeline, { onStep }).run({ name: "the input", blocks, place: unplaced });
    return [pipeline, summariseTimes(times)];
  };

  const [pipeline, inference] = await measure(false);
  const { output } = model;
  const targetAt =
    "mean" in output && hasStageThat(model, (stage) => stage.learnsFromMean)
      ? () => output.mean
      : targets && canLearn(model)
        ? (frame: number) => rowOf(targets, frame)
        : undefined;
  const neurobench = await measureNeuroBench(model, encodeExcerpt(excerpt));
  return {
    ...(neurobench && { neurobench }),
    engine: pipeline.engine,
    plan: pipeline.plan,
    stepSeconds,
    inference,
    learning:
      targetAt || followsDrift(model) || workspaceOf(model)
        ? (await measure(true, targetAt))[1]
        : undefined,
  };
}
