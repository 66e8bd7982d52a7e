// An .npz archive that stays on disk, whatever its size.
import { InputError } from "../../model/errors.ts";
import type { Samples } from "../../model/samples.ts";
import { isZip } from "../file.ts";
import { planar, runsOf } from "../formats/layouts.ts";
import { Source, headOf } from "../formats/source.ts";
import { Framer } from "../framer.ts";
import { FILE_BYTES_MAX, FILE_SIZE_MAX } from "../limits.ts";
import { quote } from "../wording.ts";
import { Member, joinChunks } from "./member.ts";
import { type NpyHeader, HEADER_BYTES_READ, findArray, isArrayMember, readHeader } from "./npy.ts";
import { type Entry, listEntries } from "./zip.ts";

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
  return listEntries(new Source(file))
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

/** Tells which arrays an archive has. Any other file has none, and a pipe is not read. */
export function arraysIn(path: string): (name: string) => boolean {
  try {
    const arrays = isZip(headOf(path, 4)) ? listArrays(path) : [];
    return (name) => findArray(arrays, name) !== undefined;
  } catch (error) {
    if (error instanceof InputError) return () => false;
    throw error;
  }
}

/** Undefined for an array that is not a single number. */
export async function readScalar(listed: ListedArray): Promise<number | undefined> {
  const array = await listed.open();
  if (!array?.shape.every((size) => size === 1)) return undefined;
  let value: number | undefined;
  for await (const block of array.rows(0, 1)) [value] = block;
  return value;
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

  let whole: Promise<Buffer> | undefined;
  async function* rows(from: number, until: number): AsyncGenerator<Samples> {
    if (isByColumn) {
      const held = new Source(file, await (whole ??= joinChunks(member.read(start, entry.size))));
      return yield* planar(columns, runsOf(held, 0, type, length))(from, until);
    }
    const framer = new Framer(type, columns);
    const chunks = member.read(start + from * rowBytes, start + until * rowBytes);
    for await (const chunk of chunks) yield* framer.push(chunk);
  }
  return { name, type, shape, rows };
}
