// A file of samples with no header, frame after frame.
import { InputError } from "../../model/errors.ts";
import type { Samples } from "../../model/samples.ts";
import { readAt, readChunks } from "../file.ts";
import { Framer } from "../framer.ts";
import { VOLTAGE_CHANNELS_MAX } from "../limits.ts";
import { nameOf, parseNumberType } from "../number-type.ts";
import { plural } from "../wording.ts";
import type { RawFormat } from "./options.ts";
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
  const anyOf = new Intl.ListFormat("en-GB", { type: "disjunction" });
  const fits = [
    ...(counts.length > 0 ? [`--channels ${anyOf.format(counts.map(String))}`] : []),
    ...(types.length > 0 ? [`--dtype ${anyOf.format(types)}`] : []),
  ];
  const hint = fits.length > 0 ? ` The size would fit ${fits.join(", or ")}.` : "";
  return new InputError(
    `${path}: its size of ${plural(size, "byte")} does not fit ${plural(channels, "channel")} of ${nameOf(type)}, leaving ${plural(size % (channels * type.bytes), "byte")} after the last whole frame.${hint} Check --channels and --dtype, and that the file has no header and is not cut short.`,
  );
}
