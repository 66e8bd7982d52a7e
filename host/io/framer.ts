import type { Samples } from "../model/samples.ts";
import type { NumberType } from "./number-type.ts";

const BLOCK_BYTES = 2 ** 19;

/** The types that are samples as they stand, on a little-endian host. */
const NATIVE: Record<string, (new (buffer: ArrayBuffer) => Samples) | undefined> = {
  i2: Int16Array,
  u2: Uint16Array,
  i4: Int32Array,
  f4: Float32Array,
  f8: Float64Array,
};

/** Turns bytes, cut anywhere, into blocks of whole frames in the narrowest type that holds them. */
export class Framer {
  /** The bytes of a frame that has not ended yet. */
  pendingBytes = 0;
  private readonly type: NumberType;
  private readonly frameBytes: number;
  private readonly bytes: Buffer<ArrayBuffer>;
  private readonly samples: Samples;

  constructor(type: NumberType, channels: number) {
    this.type = type;
    this.frameBytes = channels * type.bytes;
    const frames = Math.ceil(BLOCK_BYTES / this.frameBytes) + 1;
    this.bytes = Buffer.from(new ArrayBuffer(frames * this.frameBytes));
    const Native = NATIVE[type.code];
    const Wider = type.bytes === 1 ? Int16Array : type.bytes === 2 ? Float32Array : Float64Array;
    this.samples = Native ? new Native(this.bytes.buffer) : new Wider(frames * channels);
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
      if (whole > 0) yield this.decode(this.bytes.subarray(0, whole));
      this.bytes.copyWithin(0, whole, filled);
    }
  }

  private decode(bytes: Buffer): Samples {
    const { code, bytes: size, isBigEndian, get } = this.type;
    if (isBigEndian) bytes[size === 2 ? "swap16" : size === 4 ? "swap32" : "swap64"]();
    const samples = this.samples.subarray(0, bytes.length / size);
    if (NATIVE[code]) return samples;
    if (code === "u1") samples.set(bytes);
    else if (code === "i1") samples.set(new Int8Array(bytes.buffer, 0, samples.length));
    else {
      const view = new DataView(bytes.buffer);
      for (let index = 0; index < samples.length; index++) {
        samples[index] = get(view, index * size, true);
      }
    }
    return samples;
  }
}
