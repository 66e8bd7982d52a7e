import { inflateRawSync } from "node:zlib";
import CRC32 from "crc-32";
import { InputError } from "../../model/errors.ts";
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

interface Entry {
  readonly name: string;
  readonly readable: boolean;
  readonly deflated: boolean;
  readonly checksum: number;
  readonly size: number;
  readonly packed: Buffer;
}

/** Unpacks and verifies every member. Memory grows with the real data, never with a stated size. */
export function unzip(file: string, bytes: Buffer): Map<string, Buffer> {
  const damaged = (part: string): InputError =>
    new InputError(`${file}: ${part} is damaged or cut short. Copy or save the file again.`);

  const entries = attempt(() => readDirectory(bytes));
  if (!entries) throw damaged("the archive");
  const total = entries.reduce((sum, { size, packed }) => sum + Math.max(size, packed.length), 0);
  if (total > FILE_BYTES_MAX) {
    throw new InputError(
      `${file}: it unpacks to more than the limit of ${FILE_SIZE_MAX}. Split it, or save fewer arrays.`,
    );
  }

  const members = new Map<string, Buffer>();
  for (const { name, readable, deflated, checksum, size, packed } of entries) {
    if (!readable) {
      throw new InputError(
        `${file}: ${quote(name)} is encrypted, or compressed by a method other than deflate. Save it with numpy.savez_compressed.`,
      );
    }
    const maxOutputLength = Math.max(size, 1);
    const data = deflated ? attempt(() => inflateRawSync(packed, { maxOutputLength })) : packed;
    if (data?.length !== size || CRC32.buf(data) !== checksum) throw damaged(quote(name));
    members.set(name, data);
  }
  return members;
}

/** Buffer throws on a read out of bounds and zlib on a bad stream, and both mean damage here. */
function attempt<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

function readDirectory(bytes: Buffer): Entry[] | undefined {
  const end = bytes.lastIndexOf(END_SIGNATURE);
  if (end < 0 || end + 22 > bytes.length) return undefined;
  let count = bytes.readUInt16LE(end + 10);
  let offset = bytes.readUInt32LE(end + 16);
  if (end >= 20 && bytes.readUInt32LE(end - 20) === ZIP64_LOCATOR_SIGNATURE) {
    const end64 = readUint64(bytes, end - 12);
    count = readUint64(bytes, end64 + 32);
    offset = readUint64(bytes, end64 + 48);
  }

  const entries: Entry[] = [];
  while (bytes.readUInt32LE(offset) === ENTRY_SIGNATURE) {
    const record = bytes.subarray(offset);
    const entry = readEntry(bytes, record);
    if (!entry) return undefined;
    entries.push(entry);
    offset += 46 + record.readUInt16LE(28) + record.readUInt16LE(30) + record.readUInt16LE(32);
  }
  return entries.length === count ? entries : undefined;
}

function readEntry(bytes: Buffer, record: Buffer): Entry | undefined {
  const name = record.subarray(46, 46 + record.readUInt16LE(28));
  const extras = record.subarray(46 + name.length, 46 + name.length + record.readUInt16LE(30));
  const wide = zip64Fields(extras);
  const [size, packedSize, offset] = [24, 20, 42]
    .map((field) => record.readUInt32LE(field))
    .map((value) => (value === SEE_ZIP64 ? (wide.shift() ?? value) : value));

  // No checksum covers a name, but the archive holds it twice.
  const local = bytes.subarray(offset);
  if (!name.equals(local.subarray(30, 30 + local.readUInt16LE(26)))) return undefined;
  const start = 30 + name.length + local.readUInt16LE(28);
  const method = record.readUInt16LE(10);
  const encrypted = (record.readUInt16LE(8) & 1) === 1;
  return {
    name: name.toString(),
    readable: !encrypted && (method === STORED || method === DEFLATED),
    deflated: method === DEFLATED,
    checksum: record.readInt32LE(16),
    size,
    packed: local.subarray(start, start + packedSize),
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
