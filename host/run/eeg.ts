// Runs EEG through a pipeline, a block at a time.
import { InputError } from "../model/errors.ts";
import { conform } from "../io/eeg/conform.ts";
import type { Eeg } from "../io/eeg/eeg.ts";
import { clockOf } from "../io/eeg/marks.ts";
import type { Output } from "../io/recording.ts";
import type { EegPipeline, Windows } from "../runtime/eeg-pipeline.ts";
import type { Progress } from "../runtime/progress.ts";
import type { RunOptions } from "./voltage.ts";

export interface DecodeEegOptions {
  /** gopsa: the mean outcome that is expected, to which it then calibrates itself as it runs. */
  readonly mean?: number | undefined;
  /** The recording's units in one of the model's, 1 by default. */
  readonly scale?: number | undefined;
  readonly onProgress?: Progress | undefined;
}

type Pushable = Pick<EegPipeline, "input" | "output" | "delay" | "samples" | "push">;

/** A time is that of a window's end or, for a signal, of its own sample. A window that spans a pause is left out. */
export async function* runEeg(
  pipeline: Pushable,
  given: Eeg,
  {
    mean,
    scale = 1,
    onProgress,
    pace,
    resumable,
  }: DecodeEegOptions & Pick<RunOptions, "pace" | "resumable">,
): AsyncGenerator<{ times: number[]; values: number[]; samples: number }> {
  if (!(scale > 0 && scale < Infinity))
    throw new InputError(`--scale takes a number above 0, not ${scale}.`);
  const { input, output } = pipeline;
  const eeg = conform(given, input, scale);
  const [channels, outputs] = [input.channelNames.length, output.names.length];
  const isSignal = output.meaning === "signal";
  const timeOf = clockOf(eeg, Math.round(output.windowSeconds * input.sampleRate));
  const origin = pipeline.samples + (isSignal ? pipeline.delay : 0);
  const isFresh = pipeline.samples === 0 && eeg.start === 0;
  let samples = 0;
  const placed = ({
    ends,
    values,
  }: Windows): { times: number[]; values: number[]; samples: number } => {
    const times = ends.map((end) => {
      const seconds = timeOf(end - origin);
      if (!isSignal || seconds === undefined) return seconds;
      return isFresh && end <= origin ? undefined : seconds - 1 / input.sampleRate;
    });
    return {
      times: times.filter((time) => time !== undefined),
      values: values.filter((_, at) => times[Math.floor(at / outputs)] !== undefined),
      samples,
    };
  };

  reading: for await (const block of eeg.blocks()) {
    const size = pace ? pace.frames * channels : block.length;
    for (let at = 0; at < block.length; at += size) {
      const piece = block.subarray(at, at + size);
      const seconds = (eeg.start + samples + piece.length / channels) / input.sampleRate;
      if (pace && !(await pace.until(seconds))) break reading;
      samples += piece.length / channels;
      yield placed(pipeline.push(piece, mean));
      if (Number.isFinite(eeg.length))
        onProgress?.(samples / eeg.length, `at ${Math.floor(seconds)} s`);
    }
  }
  await pace?.until(-Infinity);
  if (isSignal && !resumable)
    yield placed(pipeline.push(new Float64Array(pipeline.delay * channels).fill(NaN)));
}

/** Runs a whole recording, whatever its order of channels and its rate, and gives each window's outputs. */
export async function decodeEeg(
  pipeline: EegPipeline,
  eeg: Eeg,
  options: DecodeEegOptions = {},
): Promise<Output> {
  const blocks = [];
  for await (const block of runEeg(pipeline, eeg, options)) blocks.push(block);
  const times = Float64Array.from(blocks.flatMap((block) => block.times));
  const values = Float64Array.from(blocks.flatMap((block) => block.values));
  return {
    name: `the output for ${eeg.name}`,
    times,
    values: { names: pipeline.output.names, length: times.length, values },
  };
}
