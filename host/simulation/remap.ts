// The demonstration: fit to simulated cells, remap them, and see which decoder comes back.
import { fit } from "../methods/fit.ts";
import type { Recording } from "../recordings/recording.ts";
import { targetOf } from "../recordings/select.ts";
import { Pipeline } from "../runtime/pipeline.ts";
import type { Progress } from "../runtime/progress.ts";
import { meanR2 } from "../scoring/metrics.ts";
import { type Benchmark, benchmark } from "../decoding/benchmark.ts";
import { TunedCells } from "./tuned-cells.ts";

export const SCENARIO = {
  channels: 96,
  binSeconds: 0.05,
  fitSeconds: 300,
  remappedShare: 0.95,
  windowSeconds: 30,
};
const WINDOWS_BEFORE = 2;
const WINDOWS_AFTER = 8;
const PASSES = 12;

/** R² in one window. Its start is measured from the remap. */
export interface Window {
  readonly startSeconds: number;
  readonly learning: number;
  readonly fixed: number;
  readonly wiener: number;
}

export interface RemapOptions {
  readonly seed?: number;
  readonly budget?: number | string;
  readonly onProgress?: Progress;
}

export async function simulateRemap({
  seed = 0,
  budget,
  onProgress,
}: RemapOptions): Promise<{ windows: Window[]; cost: Benchmark }> {
  const cells = new TunedCells(SCENARIO.channels, SCENARIO.binSeconds, seed);
  const calibration = cells.record(SCENARIO.fitSeconds);
  const model = await fit("snn", calibration, { seed, budget, passes: PASSES, onProgress });
  const learning = await Pipeline.load(model);
  const fixed = await Pipeline.load(model);
  const wiener = await Pipeline.load(await fit("wiener", calibration));

  const windows: Window[] = [];
  for (let index = -WINDOWS_BEFORE; index < WINDOWS_AFTER; index++) {
    if (index === 0) cells.remap(SCENARIO.remappedShare);
    const recording = cells.record(SCENARIO.windowSeconds);
    windows.push({
      startSeconds: index * SCENARIO.windowSeconds,
      learning: scoreOn(recording, learning, true),
      fixed: scoreOn(recording, fixed, false),
      wiener: scoreOn(recording, wiener, false),
    });
  }
  return { windows, cost: await benchmark(model, { recording: calibration }) };
}

function scoreOn(recording: Recording, pipeline: Pipeline, learn: boolean): number {
  const { values, names } = targetOf(recording);
  return meanR2(
    pipeline.process(recording.counts.values, learn ? values : undefined),
    values,
    names.length,
  );
}
