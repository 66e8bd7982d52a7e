import type { Samples } from "../model/samples.ts";
import { type NumberType, decode } from "./number-type.ts";

const BLOCK_BYTES = 2 ** 19;

/** Turns bytes, cut anywhere, into blocks of whole frames in the narrowest type that holds them. */
export class Framer {
  /** The bytes of a frame that has not ended yet. */
  pendingBytes = 0;

  private readonly frameBytes: number;
  private readonly bytes: Buffer<ArrayBuffer>;
  private samples: Samples | undefined;

  constructor(
    private readonly type: NumberType,
    channels: number,
  ) {
    this.frameBytes = channels * type.bytes;
    const frames = Math.ceil(BLOCK_BYTES / this.frameBytes) + 1;
    this.bytes = Buffer.from(new ArrayBuffer(frames * this.frameBytes));
  }

  /** Each block is valid until the next is asked for. */
  *push(chunk: Uint8Array): Generator<Samples> {
    for (let taken = 0; taken < chunk.length;) {
      const part = chunk.subarray(taken, taken + this.bytes.length - this.pendingBytes);
      this.bytes.set(part, this.pendingBytes);
      taken += part.length;
      const filled = this.pendingBytes + part.length;
      this.pendingBytes = filled % this.frameBytes;
      const whole = filled - this.pendingBytes;
      if (whole > 0) {
        const block = decode(this.type, this.bytes.subarray(0, whole), this.samples);
        if (block.length > (this.samples?.length ?? 0)) this.samples = block;
        yield block;
      }
      this.bytes.copyWithin(0, whole, filled);
    }
  }
}
