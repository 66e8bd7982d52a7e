// The input that a model is timed and tested on: the start of a recording, or else an imitation.
import { type AnyRecording, type Frames, kindFor, matchRecording } from "../io/kinds.ts";
import { adjustedTo } from "../methods/frontend/rescale.ts";
import { channelsOf, frameWidthOf } from "../model/ends.ts";
import { type Model, takesCounts, takesVoltage } from "../model/model.ts";
import { leastBlock } from "../model/plan.ts";
import { windowPaceOf } from "../runtime/eeg-pipeline.ts";

/** Enough for a decoder that learns to sweep each of its matrices several times. */
const TESTED_BINS = 300;
const TESTED_WINDOWS = 3;
/** An emulated UART is slow, so voltage is cut to this many samples, within these seconds. */
const TESTED_SAMPLES = 120_000;
const TESTED_SECONDS = [0.1, 3] as const;
/** Twice this fits the emulated board's spare memory. */
const EMULATED_SAMPLES = 3_000_000;

/** All in frames. */
export interface Lengths {
  /** What `bench` calls a step: a bin, a hop, or a second of a bare signal. */
  readonly step: number;
  /** What is played in a loop to time a model. */
  readonly timed: number;
  /** What a device is tested on, and the first of those in which a window is still filling. */
  readonly tested: number;
  /** The same for counting instructions, where the input need not pass through a UART. */
  readonly emulated: number;
  readonly settling: number;
}

export function lengthsOf(model: Model, hasRecording = false): Lengths {
  if (takesCounts(model))
    return {
      step: 1,
      timed: hasRecording ? Infinity : 2000,
      tested: TESTED_BINS,
      emulated: TESTED_BINS,
      settling: 0,
    };
  const { sampleRate } = model.input;
  if (takesVoltage(model)) {
    const [least, most] = TESTED_SECONDS;
    const seconds = Math.max(
      least,
      Math.min(TESTED_SAMPLES / channelsOf(model.input) / sampleRate, most),
    );
    return {
      step: leastBlock(model.stages),
      timed: 2 * sampleRate,
      tested: seconds * sampleRate,
      emulated: Math.min(EMULATED_SAMPLES / channelsOf(model.input), most * sampleRate),
      settling: 0,
    };
  }
  const { first, each } = windowPaceOf(model);
  const step = model.output.meaning === "signal" ? Math.round(sampleRate) : each;
  const settling = Math.max(first - each, 0);
  const tested = settling + Math.max(TESTED_WINDOWS * each, TESTED_BINS);
  return { step, timed: 30 * step, tested, emulated: tested, settling };
}

export interface Excerpt extends Frames {
  /** In the recording's units. */
  readonly model: Model;
  /** The values in a frame. */
  readonly width: number;
}

export async function excerptOf(
  fitted: Model,
  frames: number,
  given?: AnyRecording,
  target?: string,
): Promise<Excerpt> {
  const kind = kindFor(fitted);
  const recording = given ?? kind.imitate(fitted, frames);
  matchRecording(recording, fitted);
  const model = given ? (await adjustedTo(given, fitted)).model : fitted;
  const width = frameWidthOf(model.input);
  return { ...(await kind.read(recording, model, frames, target)), model, width };
}

/** As the kernels take it. */
export function encodeExcerpt({ model, values }: Excerpt): Int16Array {
  const levels = new Int16Array(values.length);
  kindFor(model).encode(levels, values, model);
  return levels;
}
