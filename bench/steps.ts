// Times each call of a pipeline by itself.
import { columnsOf } from "../host/model/ends.ts";
import type { Samples } from "../host/model/samples.ts";
import type { Pipeline } from "../host/runtime/pipeline.ts";
import type { VoltagePipeline } from "../host/runtime/voltage-pipeline.ts";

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
