// Measures a model of EEG on the machine at hand. A step is a bin, or a second of a bare signal.
import type { EegModel } from "../../model/model.ts";
import type { Eeg } from "../../io/eeg/eeg.ts";
import { EegPipeline, paceOf } from "../../runtime/eeg-pipeline.ts";
import type { Engine } from "../../runtime/machine.ts";
import { type Timing, timeWarm } from "../../runtime/timing.ts";
import { framesFor } from "../../io/synthetic/noise-eeg.ts";
import type { Benchmark } from "./benchmark.ts";

/** These are played in a loop. */
const STEPS = 30;

export async function benchmarkEeg(
  model: EegModel,
  engine: Engine | undefined,
  recording: Eeg | undefined,
): Promise<Benchmark> {
  const { input, output } = model;
  const frames = output.meaning === "signal" ? Math.round(input.sampleRate) : paceOf(model).each;
  const samples = await framesFor(model, STEPS * frames, recording);
  const size = frames * input.channelNames.length;
  const pipeline = await EegPipeline.load(model, { engine });
  const measure = (mean?: number): Timing =>
    timeWarm((turn) => {
      const first = (turn % Math.max(Math.floor(samples.length / size), 1)) * size;
      const start = performance.now();
      pipeline.push(samples.subarray(first, first + size), mean);
      return Float64Array.of(1000 * (performance.now() - start));
    });
  return {
    engine: pipeline.engine,
    plan: pipeline.plan,
    stepSeconds: Math.min(size, samples.length) / input.channelNames.length / input.sampleRate,
    inference: measure(),
    learning: pipeline.learns ? measure(output.mean[0]) : undefined,
  };
}
