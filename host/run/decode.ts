// Runs a whole recording through a pipeline.
import { InputError } from "../model/errors.ts";
import type { CountsModel } from "../model/model.ts";
import { matchInput, matchTarget } from "../io/match.ts";
import type { Output } from "../io/open.ts";
import type { Expected } from "../io/options.ts";
import { type Recording, type Series, sliceSeries } from "../io/recording.ts";
import { targetOf } from "../io/select.ts";
import { quote } from "../io/wording.ts";
import type { Pipeline } from "../runtime/pipeline.ts";
import type { Progress } from "../runtime/progress.ts";

/** Progress is reported after about this many bins. */
const STRETCH_BINS = 2048;

export interface DecodeOptions {
  /** Learns from each bin after predicting it. A bin whose target is missing is only predicted. */
  readonly learn?: boolean;
  /** The target to learn from, by default the one that the model was fitted on. */
  readonly target?: string;
  readonly onProgress?: Progress;
}

export function decode(
  pipeline: Pipeline,
  recording: Recording,
  options: DecodeOptions = {},
): Output {
  const counts = matchInput(recording, pipeline.input);
  const targets = options.learn ? targetsToLearn(pipeline, recording, options.target) : undefined;
  const { names } = pipeline.output;
  const values = new Float64Array(counts.length * names.length);
  const stretch = Math.ceil(STRETCH_BINS / pipeline.plan.block) * pipeline.plan.block;
  for (let start = 0; start < counts.length; start += stretch) {
    options.onProgress?.(start / counts.length, `bin ${start} of ${counts.length}`);
    const slice = (series: Series): Series["values"] =>
      sliceSeries(series, start, Math.min(start + stretch, counts.length)).values;
    values.set(pipeline.process(slice(counts), targets && slice(targets)), start * names.length);
  }
  return {
    name: `the output for ${recording.name}`,
    times: timesOf(recording, pipeline.input.binSeconds),
    values: { names, length: counts.length, values },
  };
}

/** A recording that gives no bin width is taken to have the model's. */
export function timesOf({ times, counts }: Recording, binSeconds: number): Float64Array {
  return times ?? new Float64Array(counts.length).map((_, bin) => bin * binSeconds);
}

/** What helps a reader to tell a table's columns apart. */
export function expectedBy({ input, output }: Pick<CountsModel, "input" | "output">): Expected {
  return {
    channelNames: input.channelNames,
    targetNames: output.names,
    target: output.target,
    binSeconds: input.binSeconds,
    lfpNames: input.lfp?.names,
    takesGaps: input.takesGaps,
  };
}

export function targetsToLearn(
  { output }: Pick<Pipeline, "output">,
  recording: Recording,
  name = output.target,
): Series {
  const targets = matchTarget(recording, targetOf(recording, name), output.names);
  if (!targets.values.some(Number.isFinite)) throw noTarget(recording.name, name);
  return targets;
}

export function noTarget(source: string, target: string): InputError {
  return new InputError(
    `${source}: --learn needs a target, and no bin has a value for ${quote(target)}. Supply it, or leave out --learn.`,
  );
}
