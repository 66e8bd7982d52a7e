import { pipeline } from "node:stream";
import * as zlib from "node:zlib";
import CRC32 from "crc-32";
import { InputError } from "../../model/errors.ts";
import { readChunks } from "../file.ts";
import { quote } from "../wording.ts";
import { checkReadable, damaged, type Entry } from "./zip.ts";

const INFLATED_CHUNK_BYTES = 2 ** 18;

/** Node has its own, several times faster, from 20.15 on. */
const crc32: (bytes: Uint8Array, seed: number) => number = zlib.crc32 ?? CRC32.buf;

/** A place in a member: `pending` starts at `position`, and `chunks` follow it. */
interface Cursor {
  readonly chunks: AsyncIterator<Uint8Array>;
  position: number;
  pending: Uint8Array;
}

/** One member of an archive on disk, read in constant memory. */
export class Member {
  private isVerified = false;
  /** Where the last read ended. Deflated data cannot be entered midway, so the next goes on from here. */
  private parked: Cursor | undefined;

  constructor(
    private readonly file: string,
    private readonly entry: Entry,
  ) {
    checkReadable(file, entry);
  }

  /** The first bytes, unverified. */
  head(length: number): Promise<Buffer> {
    return joinChunks(this.take(this.cursorAt(0), 0, Math.min(length, this.entry.size)));
  }

  /**
   * The bytes from `from` up to `until`, each chunk valid until the next. The checksum covers the
   * whole member, so the first read passes over all of it before it ends.
   */
  async *read(from: number, until: number): AsyncGenerator<Uint8Array> {
    if (!this.isVerified) return yield* this.readVerifying(from, until);
    const cursor = this.parked && this.parked.position <= from ? this.parked : this.cursorAt(from);
    this.parked = undefined;
    yield* this.take(cursor, from, until);
    if (this.entry.deflated) this.parked = cursor;
  }

  private async *readVerifying(from: number, until: number): AsyncGenerator<Uint8Array> {
    let [position, checksum] = [0, 0];
    for await (const chunk of this.take(this.cursorAt(0), 0, this.entry.size)) {
      checksum = crc32(chunk, checksum >>> 0) | 0;
      const part = chunk.subarray(Math.max(from - position, 0), Math.max(until - position, 0));
      position += chunk.length;
      if (position === this.entry.size && checksum !== this.entry.checksum) throw this.damage();
      if (part.length > 0) yield part;
    }
    this.isVerified = true;
  }

  private async *take(cursor: Cursor, from: number, until: number): AsyncGenerator<Uint8Array> {
    while (cursor.position < until) {
      if (cursor.pending.length === 0) cursor.pending = await this.next(cursor);
      const passed = cursor.pending.subarray(0, until - cursor.position);
      const part = passed.subarray(Math.max(from - cursor.position, 0));
      cursor.pending = cursor.pending.subarray(passed.length);
      cursor.position += passed.length;
      if (part.length > 0) yield part;
    }
  }

  private async next({ chunks }: Cursor): Promise<Uint8Array> {
    const { done, value } = await chunks.next().catch((error: unknown) => {
      throw error instanceof InputError ? error : this.damage();
    });
    if (done) throw this.damage();
    return value;
  }

  /** A cursor at `position` or, in deflated data, at the start. */
  private cursorAt(position: number): Cursor {
    const { deflated, start, packedSize } = this.entry;
    const skipped = deflated ? 0 : Math.min(position, packedSize);
    const packed = readChunks(this.file, start + skipped, start + packedSize);
    const chunks = deflated ? inflate(packed) : packed;
    return { chunks, position: skipped, pending: new Uint8Array() };
  }

  private damage(): InputError {
    return damaged(this.file, quote(this.entry.name));
  }
}

function inflate(packed: AsyncIterable<Buffer>): AsyncIterator<Uint8Array> {
  // zlib may still be at work on a chunk when the next is read into the same buffer.
  async function* copies(): AsyncGenerator<Buffer> {
    for await (const chunk of packed) yield Buffer.from(chunk);
  }
  const inflater = zlib.createInflateRaw({ chunkSize: INFLATED_CHUNK_BYTES });
  // An error on either side reaches the reader through the iterator.
  return pipeline(copies(), inflater, () => {})[Symbol.asyncIterator]();
}

/** Each chunk is copied, as it is valid only until the next. */
export async function joinChunks(chunks: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const copies: Buffer[] = [];
  for await (const chunk of chunks) copies.push(Buffer.from(chunk));
  return Buffer.concat(copies);
}
