// Bytes at any offset of a file. Every length is checked against the file before anything is allocated.
import { closeSync, existsSync, openSync, readSync, statSync } from "node:fs";
import { InputError } from "../../model/errors.ts";
import { failToRead } from "../file.ts";
import { COLUMNS_MAX, FILE_BYTES_MAX } from "../limits.ts";

export const CUT_SHORT = "it is cut short. Its whole samples were read.";

export class Source {
  readonly size: number;

  /** With `held`, those bytes stand for the file. */
  constructor(
    readonly path: string,
    private readonly held?: Buffer,
  ) {
    this.size = held?.length ?? this.attempt(() => statSync(path).size);
  }

  /** `into` must be at least that long. */
  read(offset: number, length: number, into?: Buffer): Buffer {
    this.check(
      offset >= 0 && length >= 0 && offset + length <= this.size,
      "it ends before what its header promises",
    );
    this.check(length <= FILE_BYTES_MAX, "one part of it is over 1 GiB");
    const bytes = into?.subarray(0, length) ?? Buffer.alloc(length);
    if (this.held) return bytes.subarray(0, this.held.copy(bytes, 0, offset, offset + length));
    // The file is closed between reads, so a reader that is left halfway holds nothing.
    const descriptor = this.attempt(() => openSync(this.path, "r"));
    try {
      this.check(
        this.attempt(() => readSync(descriptor, bytes, 0, length, offset)) === length,
        "it shrank while it was read",
      );
      return bytes;
    } finally {
      closeSync(descriptor);
    }
  }

  /** As much as there is, up to `length`. */
  head(length: number): Buffer {
    return this.read(0, Math.min(length, this.size));
  }

  check(isSound: unknown, problem: string): asserts isSound {
    if (!isSound) throw new InputError(`${this.path}: ${problem}. Copy or export it again.`);
  }

  checkChannels(count: number): void {
    this.check(
      Number.isInteger(count) && count >= 1 && count <= COLUMNS_MAX,
      `it claims ${count} channels, and the limit is ${COLUMNS_MAX}`,
    );
  }

  checkRate(hertz: number): void {
    this.check(hertz > 0 && hertz < Infinity, `it claims a sample rate of ${hertz} Hz`);
  }

  private attempt<Result>(action: () => Result): Result {
    try {
      return action();
    } catch (error) {
      return failToRead(this.path, error);
    }
  }
}

/** The start of a regular file. Anything else gives no bytes, since looking at a pipe would consume it. */
export function headOf(path: string, length: number): Buffer {
  return existsSync(path) && statSync(path).isFile() ? new Source(path).head(length) : Buffer.of();
}

/** Text in a field of fixed size, up to its first zero. */
export function textAt(bytes: Buffer, start: number, length: number): string {
  return bytes
    .toString("latin1", start, start + length)
    .replace(/\0.*/s, "")
    .trim();
}

/** The warning for a recording that a crash has cut off. */
export function cutShort(bytes: number): string[] {
  return bytes > 0
    ? [`it is cut short. Its whole blocks were read, and the last ${bytes} bytes left out.`]
    : [];
}
