// Runs a table through a pipeline as it arrives.
import { widthOf } from "../io/clock.ts";
import { matchWidth } from "../io/match.ts";
import type { OpenOptions } from "../io/options.ts";
import { streamBins } from "../io/stream.ts";
import type { Pipeline } from "../runtime/pipeline.ts";
import { expectedBy, noTarget } from "./decode.ts";

/** After this many bins a width that is plainly wrong is refused, and after this many any other. */
const GLANCE_BINS = 16;
const SETTLED_BINS = 256;
const GLANCE_TOLERANCE = 0.1;

export interface LiveOptions extends OpenOptions {
  readonly learn?: boolean;
  /** Passes on the targets that there are, and needs none. */
  readonly offersTargets?: boolean;
  /** Awaited before each bin, with its time. */
  readonly before?: (seconds: number) => Promise<unknown>;
}

export interface Answer {
  readonly timeSeconds: number;
  readonly values: Float64Array;
}

/** Answers each line before it reads the next. */
export async function* decodeLive(
  pipeline: Pick<Pipeline, "input" | "output" | "step">,
  source: AsyncIterable<Uint8Array>,
  name: string,
  options: LiveOptions,
): AsyncIterable<Answer> {
  const { input, output } = pipeline;
  if (options.binSeconds !== undefined) matchWidth(name, options.binSeconds, input);
  const times: number[] = [];
  const checkWidth = (tolerance: number): void => {
    const width = widthOf(Float64Array.from(times)) ?? input.binSeconds;
    if (Math.abs(width / input.binSeconds - 1) > tolerance) matchWidth(name, width, input);
  };

  let bins = 0;
  let hasLearned = false;
  for await (const bin of streamBins(source, name, {
    ...options,
    expected: expectedBy(pipeline),
  })) {
    if (options.learn && bin.hasHeader && !bin.target)
      throw noTarget(name, options.target ?? output.target);
    if (bin.timeSeconds !== undefined && times.length < SETTLED_BINS) {
      times.push(bin.timeSeconds);
      if (times.length === GLANCE_BINS) checkWidth(GLANCE_TOLERANCE);
      if (times.length === SETTLED_BINS) checkWidth(0);
    }
    const target = options.learn || options.offersTargets ? bin.target : undefined;
    hasLearned ||= target?.some(Number.isFinite) ?? false;
    const timeSeconds = bin.timeSeconds ?? bins * input.binSeconds;
    await options.before?.(timeSeconds);
    yield { timeSeconds, values: pipeline.step(bin.counts, target) };
    bins++;
  }
  checkWidth(0);
  if (options.learn && !hasLearned) throw noTarget(name, options.target ?? output.target);
}
