// Measures a model that takes voltage on the machine at hand.
import { inUnitsOf } from "../../methods/frontend/rescale.ts";
import type { VoltageModel } from "../../model/model.ts";
import { followsDrift } from "../../model/sources.ts";
import { holdStream, samplesOf } from "../../io/voltage/memory.ts";
import { sliceSamples } from "../../io/voltage/select.ts";
import type { Voltage } from "../../io/voltage/voltage.ts";
import type { Engine } from "../../runtime/machine.ts";
import { type Timing, timeBlocks, timeWarm } from "../../runtime/timing.ts";
import { VoltagePipeline } from "../../runtime/voltage-pipeline.ts";
import { imitateVoltage } from "../../io/synthetic/imitation.ts";
import type { Benchmark } from "./benchmark.ts";
import { matchVoltage } from "../../run/voltage.ts";

/** This much signal is played in a loop. */
const SECONDS = 2;
const STRETCH_BLOCKS = 50;

export async function benchmarkVoltage(
  fitted: VoltageModel,
  engine: Engine | undefined,
  recording: Voltage | undefined,
): Promise<Benchmark> {
  const source = recording ?? imitateVoltage(fitted, SECONDS);
  matchVoltage(source, fitted);
  const voltage = await holdStream(sliceSamples(source, 0, SECONDS * source.sampleRate));
  const { model } = await inUnitsOf(voltage, fitted);
  const samples = await samplesOf(voltage);

  const measure = (pipeline: VoltagePipeline): Timing => {
    const size = STRETCH_BLOCKS * pipeline.plan.block * voltage.channels;
    return timeWarm((turn) => {
      const start = (turn % Math.ceil(samples.length / size)) * size;
      return timeBlocks(pipeline, samples.subarray(start, start + size));
    });
  };
  const pipeline = await VoltagePipeline.load(model, { engine });
  return {
    engine: pipeline.engine,
    plan: pipeline.plan,
    stepSeconds: pipeline.plan.block / model.input.sampleRate,
    inference: measure(pipeline),
    learning: followsDrift(model)
      ? measure(await VoltagePipeline.load(model, { engine, learn: true }))
      : undefined,
  };
}
