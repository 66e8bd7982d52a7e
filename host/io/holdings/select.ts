// Part of a signal, with its true times.
import type { Blocks, Signal } from "../formats/holdings.ts";
import { sliceSegments } from "../formats/segments.ts";
import { type Range, sampleRangeOf } from "../select.ts";
import { rateOf } from "./choose.ts";

export function selectSignal(path: string, signal: Signal, range: Range): Signal {
  const ends = [range.from, range.until].filter((end) => end !== undefined);
  if (ends.length === 0) return signal;
  const sampleRate = ends.every((end) => end.endsWith("%"))
    ? (signal.sampleRate ?? 1)
    : rateOf(path, signal);
  const [start, end] = sampleRangeOf({ name: path, sampleRate, length: signal.length }, range);
  const shifted =
    (blocks: Blocks): Blocks =>
    (from, until) =>
      blocks(start + from, start + until);
  return {
    ...signal,
    length: end - start,
    segments: sliceSegments(signal.segments, sampleRate, start, end),
    times: signal.times && shifted(signal.times),
    blocks: shifted(signal.blocks),
  };
}
