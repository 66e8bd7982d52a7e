import type { Pipeline } from "./pipeline.ts";

/** Times for one bin, in microseconds. */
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
  const channels = pipeline.input.channelNames.length;
  const outputs = pipeline.output.names.length;
  return new Float64Array(counts.length / channels).map((_, bin) => {
    const binCounts = counts.subarray(bin * channels, (bin + 1) * channels);
    const target = targets?.subarray(bin * outputs, (bin + 1) * outputs);
    const start = performance.now();
    pipeline.step(binCounts, target);
    return (performance.now() - start) * 1000;
  });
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
