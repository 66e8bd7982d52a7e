import { parseNumberType } from "../../host/io/number-type.ts";
import { encodeNpy } from "./npz-writer.ts";

const NPY_HEADER_BYTES = 128;

/** Gaussian noise of unit variance, each sample correlated by `memory` with the one before. */
export function noise(frames: number, channels: number, memory = 0, seed = 1): Float64Array {
  let state = seed;
  const uniform = (): number => {
    state = (state + 0x9e3779b9) | 0;
    const mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    const again = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return (((again ^ (again >>> 15)) >>> 0) + 1) / 2 ** 32;
  };
  const values = new Float64Array(frames * channels);
  for (let index = 0; index < values.length; index++) {
    const fresh = Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
    values[index] = memory * (values[index - channels] ?? 0) + Math.sqrt(1 - memory ** 2) * fresh;
  }
  return values;
}

/** The bytes of a raw file. Integer types are rounded, and clipped as a converter would. */
export function encodeRaw(values: ArrayLike<number>, dtype: string): Buffer {
  const { code, bytes, isBigEndian } = parseNumberType(dtype);
  const least = code.startsWith("u") ? 0 : -(2 ** (8 * bytes - 1));
  const clip = (value: number): number =>
    Math.min(Math.max(Math.round(value), least), least + 2 ** (8 * bytes) - 1);
  const data = code.startsWith("f") ? values : Float64Array.from(values).map(clip);
  const spec = { data, shape: [data.length], dtype: `${isBigEndian ? ">" : "<"}${code}` };
  return encodeNpy(spec).subarray(NPY_HEADER_BYTES);
}
