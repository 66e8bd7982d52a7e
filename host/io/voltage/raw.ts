// Samples with no header, frame after frame, in a file or as they arrive.
import { InputError } from "../../model/errors.ts";
import type { Samples } from "../../model/samples.ts";
import { anyOf } from "../../model/wording.ts";
import { readAt, readChunks } from "../file.ts";
import { Framer } from "../framer.ts";
import { VOLTAGE_CHANNELS_MAX } from "../limits.ts";
import { judgeStream } from "../live.ts";
import { nameOf, parseNumberType } from "../number-type.ts";
import { plural } from "../wording.ts";
import { SIGNATURE_BYTES, checkHeaderless, checkSignature } from "./containers.ts";
import { type RawFormat, type RawOptions, rawFormatOf } from "./options.ts";
import { clampRange } from "./select.ts";
import { checkType, judgedBytesOf } from "./type-check.ts";
import type { Voltage } from "./voltage.ts";

/** The values are judged in this many places, as a recording may start at the rail. */
const WINDOWS = 4;
const SUGGESTIONS_MAX = 6;
const COMMON_TYPES = ["int16", "int32", "float32", "float64"].map(parseNumberType);

export async function voltageFromRaw(
  path: string,
  size: number,
  format: RawFormat,
): Promise<Voltage> {
  const { type, channels, sampleRate } = format;
  const frameBytes = channels * type.bytes;
  if (size % frameBytes !== 0) throw misfit(path, size, format);
  checkType(path, await readExcerpt(path, size, format), format);
  const length = size / frameBytes;

  async function* blocks(from?: number, until?: number): AsyncGenerator<Samples> {
    const [start, end] = clampRange(length, from, until);
    const framer = new Framer(type, channels);
    for await (const chunk of readChunks(path, start * frameBytes, end * frameBytes)) {
      yield* framer.push(chunk);
    }
  }
  return { name: path, sampleRate, channels, start: 0, length, behaviour: undefined, blocks };
}

async function readExcerpt(path: string, size: number, format: RawFormat): Promise<Buffer> {
  const wanted = judgedBytesOf(format);
  if (size <= wanted) return readAt(path, 0, Buffer.alloc(size));
  // Each window starts on a frame, whichever type is the true one.
  const unit = format.channels * Float64Array.BYTES_PER_ELEMENT;
  const align = (bytes: number): number => bytes - (bytes % unit);
  const windows = Array.from({ length: WINDOWS }, (_, window) =>
    readAt(
      path,
      align(Math.floor((window * size) / WINDOWS)),
      Buffer.alloc(align(wanted / WINDOWS)),
    ),
  );
  return Buffer.concat(await Promise.all(windows));
}

function misfit(path: string, size: number, { type, channels }: RawFormat): InputError {
  const counts = Array.from({ length: VOLTAGE_CHANNELS_MAX }, (_, index) => index + 1)
    .filter((count) => size % (count * type.bytes) === 0)
    .sort((one, other) => Math.abs(one - channels) - Math.abs(other - channels))
    .slice(0, SUGGESTIONS_MAX)
    .sort((one, other) => one - other);
  const types = COMMON_TYPES.filter(({ bytes }) => size % (channels * bytes) === 0).map(nameOf);
  const fits = [
    ...(counts.length > 0 ? [`--channels ${anyOf(counts.map(String))}`] : []),
    ...(types.length > 0 ? [`--dtype ${anyOf(types)}`] : []),
  ];
  const hint = fits.length > 0 ? ` The size would fit ${fits.join(", or ")}.` : "";
  return new InputError(
    `${path}: its size of ${plural(size, "byte")} does not fit ${plural(channels, "channel")} of ${nameOf(type)}, leaving ${plural(size % (channels * type.bytes), "byte")} after the last whole frame.${hint} Check --channels and --dtype, and that the file has no header and is not cut short.`,
  );
}

/** Raw samples as they arrive. Each frame is given out as soon as it is whole. */
export function streamVoltage(
  source: AsyncIterable<Uint8Array>,
  name: string,
  options: RawOptions,
): Voltage {
  const format = rawFormatOf(name, options);
  const { channels, sampleRate } = format;
  let isRead = false;

  async function* blocks(from?: number, until?: number): AsyncGenerator<Samples> {
    if (isRead) throw new InputError(`${name}: a stream can be read only once. Save it to a file.`);
    isRead = true;
    const [start, end] = clampRange(Infinity, from, until).map((frame) => frame * channels);
    let position = 0;
    for await (const block of framesOf(source, name, format)) {
      const part = block.subarray(Math.max(start - position, 0), end - position);
      position += block.length;
      if (part.length > 0) yield part;
      if (position >= end) return;
    }
    if (position > start) return;
    const seconds = Number((position / channels / sampleRate).toFixed(6));
    throw new InputError(`${name}: --from is past the end, at ${seconds}s. Give an earlier time.`);
  }
  return { name, sampleRate, channels, start: 0, length: Infinity, behaviour: undefined, blocks };
}

async function* framesOf(
  source: AsyncIterable<Uint8Array>,
  name: string,
  format: RawFormat,
): AsyncGenerator<Samples> {
  const { type, channels } = format;
  const framer = new Framer(type, channels);
  const head = Buffer.alloc(judgedBytesOf(format));
  let received = 0;
  const judge = (): void =>
    judgeStream(() => {
      checkHeaderless(name, head.subarray(0, received));
      checkType(name, head.subarray(0, received), format);
    });

  for await (const chunk of source) {
    const before = received;
    received += chunk.length;
    if (before < head.length) {
      head.set(chunk.subarray(0, head.length - before), before);
      if (before < SIGNATURE_BYTES)
        judgeStream(() => checkSignature(name, head.subarray(0, received)));
      if (received >= head.length) judge();
    }
    yield* framer.push(chunk);
  }

  if (received === 0)
    throw new InputError(`${name}: it is empty. Check the program that feeds it.`);
  if (received < head.length) judge();
  if (framer.pendingBytes === 0) return;
  throw new InputError(
    `${name}: it ended ${plural(framer.pendingBytes, "byte")} into a frame, so its ${plural(received, "byte")} do not fit ${plural(channels, "channel")} of ${nameOf(type)}. Check --channels and --dtype, and that it was not cut short.`,
  );
}
