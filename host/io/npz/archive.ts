// An .npz archive that stays on disk, whatever its size.
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { InputError } from "../../model/errors.ts";
import type { Samples } from "../../model/samples.ts";
import { failToRead } from "../file.ts";
import { Framer } from "../framer.ts";
import { FILE_BYTES_MAX, FILE_SIZE_MAX } from "../limits.ts";
import { quote } from "../wording.ts";
import { Member } from "./member.ts";
import { HEADER_BYTES_READ, isArrayMember, type NpyHeader, readHeader } from "./npy.ts";
import { type Entry, listEntries } from "./zip.ts";

const TRANSPOSED_CHUNK_BYTES = 2 ** 19;

/** An array that has been found, but not looked at. */
export interface ListedArray {
  readonly name: string;
  /** Undefined if it does not hold real numbers. */
  open(): Promise<StoredArray | undefined>;
  /** The first bytes of its member, header included. */
  head(length: number): Promise<Buffer>;
}

export interface StoredArray extends Pick<NpyHeader, "type" | "shape"> {
  readonly name: string;
  /** Blocks of whole rows, for up to two dimensions. Each is valid until the next is asked for. */
  rows(from: number, until: number): AsyncIterable<Samples>;
}

export function listArrays(file: string): ListedArray[] {
  return entriesOf(file)
    .filter(({ name }) => isArrayMember(name))
    .map((entry) => {
      const name = entry.name.slice(0, -".npy".length);
      return {
        name,
        open: () => openArray(file, name, entry),
        head: (length: number) => new Member(file, entry).head(length),
      };
    });
}

/** Undefined for an array that is not a single number. */
export async function readScalar(listed: ListedArray): Promise<number | undefined> {
  const array = await listed.open();
  if (!array?.shape.every((size) => size === 1)) return undefined;
  let value: number | undefined;
  for await (const block of array.rows(0, 1)) [value] = block;
  return value;
}

function entriesOf(file: string): Entry[] {
  let descriptor: number | undefined;
  try {
    const opened = (descriptor = openSync(file, "r"));
    const read = (offset: number, length: number): Buffer => {
      const bytes = Buffer.alloc(length);
      return bytes.subarray(0, readSync(opened, bytes, 0, length, offset));
    };
    return listEntries(file, { size: fstatSync(opened).size, read });
  } catch (error) {
    return failToRead(file, error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

async function openArray(
  file: string,
  name: string,
  entry: Entry,
): Promise<StoredArray | undefined> {
  const member = new Member(file, entry);
  const header = readHeader(file, name, await member.head(HEADER_BYTES_READ), entry.size);
  if (!header) return undefined;
  const { type, shape, start } = header;
  const [length = 1, columns = 1] = shape;
  const rowBytes = columns * type.bytes;
  const isByColumn = header.isFortran && length > 1 && columns > 1;
  if (isByColumn && entry.size > FILE_BYTES_MAX) {
    throw new InputError(
      `${file}: array ${quote(name)} is in Fortran order and over the limit of ${FILE_SIZE_MAX} for that. Save numpy.ascontiguousarray(${name}), which has no limit.`,
    );
  }

  let whole: Promise<Uint8Array> | undefined;
  async function* rows(from: number, until: number): AsyncGenerator<Samples> {
    const chunks = isByColumn
      ? transpose(
          await (whole ??= gather(member.read(start, entry.size))),
          header as NpyHeader,
          from,
          until,
        )
      : member.read(start + from * rowBytes, start + until * rowBytes);
    const framer = new Framer(type, columns);
    for await (const chunk of chunks) yield* framer.push(chunk);
  }
  return { name, type, shape, rows };
}

async function gather(chunks: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const copies: Buffer[] = [];
  for await (const chunk of chunks) copies.push(Buffer.from(chunk));
  return Buffer.concat(copies);
}

/** The bytes of some rows of an array that is stored column after column. */
function* transpose(
  bytes: Uint8Array,
  { type, shape: [length, columns] }: NpyHeader,
  from: number,
  until: number,
): Generator<Uint8Array> {
  const rowBytes = columns * type.bytes;
  const rowsMax = Math.ceil(TRANSPOSED_CHUNK_BYTES / rowBytes);
  const chunk = new Uint8Array(rowsMax * rowBytes);
  for (let first = from; first < until; first += rowsMax) {
    const end = Math.min(rowsMax, until - first) * rowBytes;
    for (let column = 0; column < columns; column++) {
      let source = (column * length + first) * type.bytes;
      for (let place = column * type.bytes; place < end; place += rowBytes) {
        for (let byte = 0; byte < type.bytes; byte++) chunk[place + byte] = bytes[source++];
      }
    }
    yield chunk.subarray(0, end);
  }
}
