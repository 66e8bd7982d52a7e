// The three ways in which files lay out samples, each read as blocks of frames.
import type { Samples } from "../../model/samples.ts";
import { checkValues } from "../limits.ts";
import { type NumberType, decode, numberTypeOf } from "../number-type.ts";
import { type Blocks, type Signal, UNBROKEN } from "./holdings.ts";
import type { Source } from "./source.ts";

/** Small enough to stay in a processor's cache. */
export const BLOCK_BYTES = 2 ** 18;

export type Stretch = Pick<Signal, "length" | "segments" | "blocks">;

/** Some samples of one channel. */
export type Run = (channel: number, from: number, until: number) => Samples;

export function typeOf(code: string, isBigEndian = false): NumberType {
  if (code !== "i3") return numberTypeOf(code, isBigEndian) as NumberType;
  return {
    code,
    bytes: 3,
    isBigEndian: false,
    get: (view, at) => view.getUint16(at, true) + 65536 * view.getInt8(at + 2),
  };
}

/** An empty array of the same type. */
export function like(samples: Samples, length: number): Samples {
  return new (samples.constructor as new (length: number) => Samples)(length);
}

/** Frame after frame. */
export function interleaved(
  source: Source,
  start: number,
  type: NumberType,
  channels: number,
): Blocks {
  const layout = { start, bytes: channels * type.bytes, frames: 1 };
  return inRecords(source, layout, channels, (records) => decode(type, records));
}

/** The whole frames in `bytes` of a file, as a signal with no pause. */
export function framesIn(
  source: Source,
  start: number,
  type: NumberType,
  channels: number,
  bytes = source.size - start,
): Stretch {
  const length = Math.floor(bytes / (channels * type.bytes));
  return { length, segments: UNBROKEN, blocks: interleaved(source, start, type, channels) };
}

/** Some signals end to end. */
export function concatenated(pieces: readonly Stretch[]): Blocks {
  return async function* (from, until) {
    let first = 0;
    for (const { length, blocks } of pieces) {
      if (first < until && first + length > from)
        yield* blocks(Math.max(from - first, 0), Math.min(until - first, length));
      first += length;
    }
  };
}

/** Channel after channel. */
export function planar(channels: number, run: Run): Blocks {
  const frames = Math.ceil(Math.min(BLOCK_BYTES / 2, (8 * BLOCK_BYTES) / channels));
  return function* (from, until) {
    let block: Samples | undefined;
    for (let first = from; first < until; first += frames) {
      const count = Math.min(frames, until - first);
      if (channels === 1) {
        yield run(0, first, first + count);
        continue;
      }
      for (let channel = 0; channel < channels; channel++) {
        const samples = run(channel, first, first + count);
        interleave((block ??= like(samples, count * channels)), samples, channel, channels);
      }
      yield (block as Samples).subarray(0, count * channels);
    }
  };
}

/** A function of its own, since V8 does not optimise a loop in a generator well. */
function interleave(block: Samples, samples: Samples, channel: number, channels: number): void {
  for (let at = 0, { length } = samples; at < length; at++)
    block[at * channels + channel] = samples[at];
}

export function runsOf(source: Source, start: number, type: NumberType, length: number): Run {
  return (channel, from, until) =>
    decode(
      type,
      source.read(start + (channel * length + from) * type.bytes, (until - from) * type.bytes),
    );
}

export interface RecordLayout {
  readonly start: number;
  readonly bytes: number;
  /** Frames in a record. */
  readonly frames: number;
}

/** Records of one size. `unpack` turns some of them into their frames. */
export function inRecords(
  source: Source,
  { start, bytes, frames }: RecordLayout,
  channels: number,
  unpack: (records: Buffer, count: number) => Samples,
): Blocks {
  const most = Math.ceil(BLOCK_BYTES / bytes);
  return function* (from, until) {
    const end = from < until ? Math.ceil(until / frames) : 0;
    let buffer: Buffer | undefined;
    for (let record = Math.floor(from / frames); record < end; record += most) {
      const count = Math.min(most, end - record);
      buffer = source.read(start + record * bytes, count * bytes, buffer);
      const first = record * frames;
      yield unpack(buffer, count).subarray(
        Math.max(from - first, 0) * channels,
        Math.min(until - first, count * frames) * channels,
      );
    }
  };
}

/** All of something in one array. `name` is what a refusal calls it. */
export async function gather(
  blocks: Blocks,
  length: number,
  width: number,
  name: string,
): Promise<Float64Array> {
  checkValues(name, length * width);
  const parts: Float64Array[] = [];
  for await (const block of blocks(0, length)) parts.push(Float64Array.from(block));
  const values = new Float64Array(length * width);
  parts.reduce((filled, part) => (values.set(part, filled), filled + part.length), 0);
  return values;
}

export function inMemory(values: Samples, width: number): Blocks {
  return (from, until) => [values.subarray(from * width, until * width)];
}
