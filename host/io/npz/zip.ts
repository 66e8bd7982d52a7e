import { inflateRawSync } from "node:zlib";
import CRC32 from "crc-32";
import { InputError } from "../../model/errors.ts";
import { Source } from "../formats/source.ts";
import { FILE_BYTES_MAX, FILE_SIZE_MAX } from "../limits.ts";
import { quote } from "../wording.ts";

// The offsets in this file are those of the records in PKWARE's zip specification.
const END_SIGNATURE = Buffer.from("PK\x05\x06", "latin1");
const ZIP64_LOCATOR_SIGNATURE = 0x07064b50;
const ENTRY_SIGNATURE = 0x02014b50;
const ZIP64_EXTRA = 1;
const SEE_ZIP64 = 0xffffffff;
const STORED = 0;
const DEFLATED = 8;

/** The end record with its longest comment, and the zip64 locator before it. */
const TAIL_BYTES = 20 + 22 + 0xffff;

export interface Entry {
  readonly name: string;
  readonly readable: boolean;
  readonly deflated: boolean;
  readonly checksum: number;
  readonly size: number;
  /** Where its packed bytes lie in the archive. */
  readonly start: number;
  readonly packedSize: number;
}

export function damaged(file: string, part: string): InputError {
  return new InputError(`${file}: ${part} is damaged or cut short. Copy or save the file again.`);
}

export function listEntries(source: Source): Entry[] {
  const entries = attempt(() => readDirectory(source));
  if (entries) return entries;
  throw damaged(source.path, "the archive");
}

export function checkReadable(file: string, { name, readable }: Entry): void {
  if (readable) return;
  throw new InputError(
    `${file}: ${quote(name)} is encrypted, or compressed by a method other than deflate. Save it with numpy.savez_compressed.`,
  );
}

/** Unpacks and verifies every member. Memory grows with the real data, never with a stated size. */
export function unzip(file: string, bytes: Buffer): Map<string, Buffer> {
  const entries = listEntries(new Source(file, bytes));
  const total = entries.reduce((sum, { size, packedSize }) => sum + Math.max(size, packedSize), 0);
  if (total > FILE_BYTES_MAX) {
    throw new InputError(
      `${file}: it unpacks to more than the limit of ${FILE_SIZE_MAX}. Split it, or save fewer arrays.`,
    );
  }

  const members = new Map<string, Buffer>();
  for (const entry of entries) {
    checkReadable(file, entry);
    const { name, deflated, checksum, size } = entry;
    const packed = bytes.subarray(entry.start, entry.start + entry.packedSize);
    const maxOutputLength = Math.max(size, 1);
    const data = deflated ? attempt(() => inflateRawSync(packed, { maxOutputLength })) : packed;
    if (data?.length !== size || CRC32.buf(data) !== checksum) throw damaged(file, quote(name));
    members.set(name, data);
  }
  return members;
}

/** A read throws when it is out of bounds, and zlib on a bad stream, and both mean damage here. */
function attempt<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

function readDirectory(source: Source): Entry[] | undefined {
  const tail = source.read(
    Math.max(source.size - TAIL_BYTES, 0),
    Math.min(source.size, TAIL_BYTES),
  );
  const end = tail.lastIndexOf(END_SIGNATURE);
  if (end < 0 || end + 22 > tail.length) return undefined;
  let count = tail.readUInt16LE(end + 10);
  let offset = tail.readUInt32LE(end + 16);
  if (end >= 20 && tail.readUInt32LE(end - 20) === ZIP64_LOCATOR_SIGNATURE) {
    const end64 = source.read(readUint64(tail, end - 12), 56);
    count = readUint64(end64, 32);
    offset = readUint64(end64, 48);
  }

  const entries: Entry[] = [];
  while (source.read(offset, 4).readUInt32LE() === ENTRY_SIGNATURE) {
    const fixed = source.read(offset, 46);
    const length = 46 + fixed.readUInt16LE(28) + fixed.readUInt16LE(30) + fixed.readUInt16LE(32);
    const entry = readEntry(source, source.read(offset, length));
    if (!entry) return undefined;
    entries.push(entry);
    offset += length;
  }
  return entries.length === count ? entries : undefined;
}

function readEntry(source: Source, record: Buffer): Entry | undefined {
  const name = record.subarray(46, 46 + record.readUInt16LE(28));
  const extras = record.subarray(46 + name.length, 46 + name.length + record.readUInt16LE(30));
  const wide = zip64Fields(extras);
  const [size, packedSize, offset] = [24, 20, 42]
    .map((field) => record.readUInt32LE(field))
    .map((value) => (value === SEE_ZIP64 ? (wide.shift() ?? value) : value));

  // No checksum covers a name, but the archive holds it twice.
  const local = source.read(offset, 30);
  if (!name.equals(source.read(offset + 30, local.readUInt16LE(26)))) return undefined;
  const start = offset + 30 + name.length + local.readUInt16LE(28);
  if (start + packedSize > source.size) return undefined;
  const method = record.readUInt16LE(10);
  const encrypted = (record.readUInt16LE(8) & 1) === 1;
  return {
    name: name.toString(),
    readable: !encrypted && (method === STORED || method === DEFLATED),
    deflated: method === DEFLATED,
    checksum: record.readInt32LE(16),
    size,
    start,
    packedSize,
  };
}

function zip64Fields(extras: Buffer): number[] {
  for (let offset = 0; offset + 4 <= extras.length; offset += 4 + extras.readUInt16LE(offset + 2)) {
    if (extras.readUInt16LE(offset) !== ZIP64_EXTRA) continue;
    const length = extras.readUInt16LE(offset + 2) >> 3;
    return Array.from({ length }, (_, field) => readUint64(extras, offset + 4 + 8 * field));
  }
  return [];
}

function readUint64(bytes: Buffer, offset: number): number {
  return Number(bytes.readBigUInt64LE(offset));
}
