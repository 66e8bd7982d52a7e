// Runs a table through a pipeline as it arrives.
import { widthOf } from "../recordings/clock.ts";
import { matchWidth } from "../recordings/match.ts";
import type { OpenOptions } from "../recordings/options.ts";
import { streamBins } from "../recordings/stream.ts";
import type { Pipeline } from "../runtime/pipeline.ts";
import { expectedBy, noTarget } from "./decode.ts";

/** After this many bins a width that is plainly wrong is refused, and after this many any other. */
const GLANCE_BINS = 16;
const SETTLED_BINS = 256;
const GLANCE_TOLERANCE = 0.1;

export interface Answer {
  readonly timeSeconds: number;
  readonly values: Float64Array;
}

/** Answers each line before it reads the next. */
export async function* decodeLive(
  pipeline: Pipeline,
  source: AsyncIterable<Uint8Array>,
  name: string,
  options: OpenOptions & { readonly learn?: boolean },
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
    const target = options.learn ? bin.target : undefined;
    hasLearned ||= target?.some(Number.isFinite) ?? false;
    const values = pipeline.step(bin.counts, target);
    yield { timeSeconds: bin.timeSeconds ?? bins * input.binSeconds, values };
    bins++;
  }
  checkWidth(0);
  if (options.learn && !hasLearned) throw noTarget(name, options.target ?? output.target);
}
