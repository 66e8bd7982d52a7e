// The three ways in which files lay out samples, each read as blocks of frames.
import { InputError } from "../../model/errors.ts";
import type { Samples } from "../../model/samples.ts";
import { VALUES_MAX } from "../limits.ts";
import { type NumberType, numberTypeOf } from "../number-type.ts";
import type { Blocks } from "./holdings.ts";
import type { Source } from "./source.ts";

/** Small enough to stay in a processor's cache. */
export const BLOCK_BYTES = 2 ** 18;
const ARRAYS = {
  i2: Int16Array,
  u2: Uint16Array,
  i4: Int32Array,
  f4: Float32Array,
  f8: Float64Array,
};

export function typeOf(code: string, isBigEndian = false): NumberType {
  if (code !== "i3") return numberTypeOf(code, isBigEndian) as NumberType;
  return {
    code,
    bytes: 3,
    isBigEndian: false,
    get: (view, at) => view.getUint16(at, true) + 65536 * view.getInt8(at + 2),
  };
}

/** The bytes must be aligned, and may be changed. */
export function decode(
  { code, bytes: size, isBigEndian, get }: NumberType,
  bytes: Buffer,
): Samples {
  const length = bytes.length / size;
  if (isBigEndian) bytes[size === 2 ? "swap16" : size === 4 ? "swap32" : "swap64"]();
  if (code in ARRAYS)
    return new ARRAYS[code as "i2"](bytes.buffer as ArrayBuffer, bytes.byteOffset, length);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const values = new (size === 1 ? Int16Array : size <= 3 ? Float32Array : Float64Array)(length);
  for (let index = 0; index < length; index++) values[index] = get(view, index * size, true);
  return values;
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
  const frameBytes = channels * type.bytes;
  const frames = Math.ceil(BLOCK_BYTES / frameBytes);
  return function* (from, until) {
    const buffer = Buffer.alloc(Math.max(Math.min(frames, until - from), 0) * frameBytes);
    for (let first = from; first < until; first += frames)
      yield decode(
        type,
        source.read(
          start + first * frameBytes,
          Math.min(frames, until - first) * frameBytes,
          buffer,
        ),
      );
  };
}

/** Channel after channel. `run` reads some samples of one. */
export function planar(
  channels: number,
  run: (channel: number, from: number, until: number) => Samples,
): Blocks {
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
        const target = (block ??= like(samples, count * channels));
        for (let at = 0; at < count; at++) target[at * channels + channel] = samples[at];
      }
      yield (block as Samples).subarray(0, count * channels);
    }
  };
}

export function runsOf(
  source: Source,
  start: number,
  type: NumberType,
  length: number,
): Parameters<typeof planar>[1] {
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
  if (length * width > VALUES_MAX)
    throw new InputError(
      `${name}: its ${length * width} values pass the limit of ${VALUES_MAX}. Split it.`,
    );
  const parts: Float64Array[] = [];
  for await (const block of blocks(0, length)) parts.push(Float64Array.from(block));
  const values = new Float64Array(length * width);
  parts.reduce((filled, part) => (values.set(part, filled), filled + part.length), 0);
  return values;
}

export function inMemory(values: Samples, width: number): Blocks {
  return (from, until) => [values.subarray(from * width, until * width)];
}
