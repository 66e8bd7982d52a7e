import { columnsOf } from "../model/ends.ts";
import type { Samples } from "../model/samples.ts";
import type { Pipeline } from "./pipeline.ts";
import type { VoltagePipeline } from "./voltage-pipeline.ts";

/** Long enough for the engine to have optimised the kernels. */
const WARM_UP_MS = 250;
const MEASURE_MS = 750;

/** Times for one bin or one block of voltage, in microseconds. */
export interface Timing {
  readonly medianUs: number;
  readonly p99Us: number;
  readonly worstUs: number;
  readonly meanUs: number;
}

/** Times each `step` over these bins, learning if there are targets. Gives microseconds. */
export function timeSteps(
  pipeline: Pipeline,
  counts: Float32Array | Float64Array,
  targets?: Float32Array | Float64Array,
): Float64Array {
  const channels = columnsOf(pipeline.input).length;
  const outputs = pipeline.output.names.length;
  return new Float64Array(counts.length / channels).map((_, bin) => {
    const binCounts = counts.subarray(bin * channels, (bin + 1) * channels);
    const target = targets?.subarray(bin * outputs, (bin + 1) * outputs);
    const start = performance.now();
    pipeline.step(binCounts, target);
    return (performance.now() - start) * 1000;
  });
}

/** Times each `push` of a block of these samples. Gives microseconds. */
export function timeBlocks(pipeline: VoltagePipeline, samples: Samples): Float64Array {
  const size = pipeline.plan.block * pipeline.input.offsets.length;
  return new Float64Array(Math.ceil(samples.length / size)).map((_, index) => {
    const block = samples.subarray(index * size, (index + 1) * size);
    const start = performance.now();
    pipeline.push(block);
    return (performance.now() - start) * 1000;
  });
}

/** Takes turns of timed steps for a second, and sums up those after the warm-up. */
export function timeWarm(takeTurn: (turn: number) => Float64Array): Timing {
  let turn = 0;
  const runFor = (milliseconds: number): number[] => {
    const times: number[] = [];
    for (const end = performance.now() + milliseconds; performance.now() < end;)
      times.push(...takeTurn(turn++));
    return times;
  };
  runFor(WARM_UP_MS);
  return summariseTimes(runFor(MEASURE_MS));
}

export function summariseTimes(microseconds: ArrayLike<number>): Timing {
  const sorted = Float64Array.from(microseconds).sort();
  const quantile = (share: number): number => sorted[Math.ceil(share * sorted.length) - 1];
  return {
    medianUs: quantile(0.5),
    p99Us: quantile(0.99),
    worstUs: quantile(1),
    meanUs: sorted.reduce((sum, time) => sum + time, 0) / sorted.length,
  };
}
