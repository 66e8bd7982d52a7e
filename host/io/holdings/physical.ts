// A signal's values in its units, and the time of each of its samples.
import type { Samples } from "../../model/samples.ts";
import type { Blocks, Signal } from "../formats/holdings.ts";
import { gather } from "../formats/layouts.ts";
import { clockOfSegments } from "../formats/segments.ts";
import type { Series } from "../recording.ts";
import { widenerOf } from "./widening.ts";

const TIMES_BLOCK = 2 ** 14;

/** As float32 where the stored values have no more than 16 bits, or are that already. */
export function physicalOf(
  { channels, blocks }: Pick<Signal, "channels" | "blocks">,
  isWide = false,
): Blocks {
  const [gains, offsets] = (["gain", "offset"] as const).map((field) =>
    Float64Array.from(channels, (channel) => channel[field]),
  );
  const isPlain = gains.every((gain) => gain === 1) && offsets.every((offset) => offset === 0);
  const widen = isWide ? undefined : widenerOf(gains, offsets);
  return async function* (from, until) {
    let held: Float32Array | Float64Array | undefined;
    for await (const block of blocks(from, until)) {
      const isNarrow =
        !isWide && (block.BYTES_PER_ELEMENT === 2 || (isPlain && block instanceof Float32Array));
      if (!held || held.length < block.length)
        held = new (isNarrow ? Float32Array : Float64Array)(block.length);
      const values = held;
      if (widen && block instanceof Int16Array) widen(values as Float32Array, block);
      else if (isPlain) values.set(block);
      else scale(values, block, gains, offsets);
      yield values.subarray(0, block.length);
    }
  };
}

function scale(
  values: Float32Array | Float64Array,
  block: Samples,
  gains: Float64Array,
  offsets: Float64Array,
): void {
  for (let at = 0; at < block.length;)
    for (let channel = 0; channel < gains.length; channel++, at++)
      values[at] = block[at] * gains[channel] + offsets[channel];
}

export function timesOf(
  { times, segments }: Pick<Signal, "times" | "segments">,
  rate: number,
): Blocks {
  const secondsAt = clockOfSegments(segments, rate);
  return (
    times ??
    function* (from, until) {
      for (let first = from; first < until; first += TIMES_BLOCK)
        yield new Float64Array(Math.min(TIMES_BLOCK, until - first)).map((_, at) =>
          secondsAt(first + at),
        );
    }
  );
}

/** Each frame's time and physical values, a block at a time. */
export async function* timedBlocks(
  signal: Signal,
  rate: number,
): AsyncGenerator<{ times: Float64Array; values: Samples }> {
  const clock = timesOf(signal, rate);
  let first = 0;
  for await (const values of physicalOf(signal, true)(0, signal.length)) {
    const times = new Float64Array(values.length / signal.channels.length);
    let filled = 0;
    for await (const part of clock(first, (first += times.length)))
      times.set(part, (filled += part.length) - part.length);
    yield { times, values };
  }
}

/** From the first sample to the end of the last. */
export function spanOf(
  { segments, length }: Pick<Signal, "segments" | "length">,
  rate: number,
): [number, number] {
  return [segments[0].seconds, clockOfSegments(segments, rate)(length - 1) + 1 / rate];
}

/** All of a signal's physical values. */
export async function seriesOf(path: string, signal: Signal): Promise<Series> {
  const [names, { length }] = [signal.channels.map(({ name }) => name), signal];
  return {
    names,
    length,
    values: await gather(physicalOf(signal, true), length, names.length, path),
  };
}
