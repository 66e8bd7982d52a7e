// Scales 16-bit samples to float32 with SIMD, which is several times as fast as a loop here.
import hostKernels from "#host-kernels";
import { COLUMNS_MAX } from "../limits.ts";

/** Few channels are repeated to fill a row of this many values. */
const ROW_MIN = 256;
/** Each of the four regions holds the widest row, with room to spare. */
const REGION_VALUES = COLUMNS_MAX + 4;
const REGION_BYTES = 4 * REGION_VALUES;
const [TO, FROM, GAINS, OFFSETS] = [0, 1, 2, 3].map((region) => region * REGION_BYTES);

interface Kernel {
  readonly words: Int16Array;
  readonly floats: Float32Array;
  readonly widen: (...addressesAndSizes: number[]) => void;
}

let kernel: Kernel | false | undefined;

function start(): Kernel | false {
  const code = Buffer.from(hostKernels, "base64");
  if (!WebAssembly.validate(code)) return false;
  const memory = new WebAssembly.Memory({ initial: Math.ceil((4 * REGION_BYTES) / 2 ** 16) });
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(code), { env: { memory } });
  return {
    words: new Int16Array(memory.buffer),
    floats: new Float32Array(memory.buffer),
    widen: exports.widen as Kernel["widen"],
  };
}

/** For blocks of whole frames. Undefined on a processor with no SIMD. */
export function widenerOf(
  gains: Float64Array,
  offsets: Float64Array,
): ((target: Float32Array, block: Int16Array) => void) | undefined {
  kernel ??= start();
  if (!kernel) return undefined;
  const { words, floats, widen } = kernel;
  const width = gains.length * Math.ceil(ROW_MIN / gains.length);
  const [rowOfGains, rowOfOffsets] = [gains, offsets].map((own) =>
    new Float32Array(width).map((_, at) => own[at % own.length]),
  );
  const step = width * Math.floor(COLUMNS_MAX / width);
  return (target, block) => {
    floats.set(rowOfGains, GAINS / 4);
    floats.set(rowOfOffsets, OFFSETS / 4);
    for (let first = 0; first < block.length; first += step) {
      const part = block.subarray(first, first + step);
      words.set(part, FROM / 2);
      widen(TO, FROM, Math.ceil(part.length / width), width, GAINS, OFFSETS);
      target.set(floats.subarray(TO / 4, TO / 4 + part.length), first);
    }
  };
}
