// The ways in which a file stores a number.
import { InputError } from "../model/errors.ts";
import type { Samples } from "../model/samples.ts";
import { quote } from "./wording.ts";

export interface NumberType {
  /** As numpy has it: a kind (b, u, i or f), then a size in bytes. */
  readonly code: string;
  readonly bytes: number;
  readonly isBigEndian: boolean;
  readonly get: Getter;
}

type Getter = (view: DataView, offset: number, littleEndian: boolean) => number;

const GETTERS: Record<string, Getter | undefined> = {
  b1: (view, offset) => Math.sign(view.getUint8(offset)),
  u1: (view, offset) => view.getUint8(offset),
  i1: (view, offset) => view.getInt8(offset),
  u2: (view, offset, little) => view.getUint16(offset, little),
  i2: (view, offset, little) => view.getInt16(offset, little),
  u4: (view, offset, little) => view.getUint32(offset, little),
  i4: (view, offset, little) => view.getInt32(offset, little),
  u8: (view, offset, little) => Number(view.getBigUint64(offset, little)),
  i8: (view, offset, little) => Number(view.getBigInt64(offset, little)),
  f2: (view, offset, little) => fromFloat16(view.getUint16(offset, little)),
  f4: (view, offset, little) => view.getFloat32(offset, little),
  f8: (view, offset, little) => view.getFloat64(offset, little),
};

/** The types that are samples as they stand, on a little-endian host. */
export const NATIVE_ARRAYS = {
  i2: Int16Array,
  u2: Uint16Array,
  i4: Int32Array,
  f4: Float32Array,
  f8: Float64Array,
};

const KINDS: Record<string, string> = { b: "bool", u: "uint", i: "int", f: "float" };

/** C's and MATLAB's names. As in C, and unlike in numpy, a float has 32 bits. */
const C_NAMES = new Map(
  Object.entries({
    schar: "i1",
    signedchar: "i1",
    uchar: "u1",
    unsignedchar: "u1",
    short: "i2",
    ushort: "u2",
    unsignedshort: "u2",
    float: "f4",
    single: "f4",
    double: "f8",
  }),
);

const SPELLING = /^([<>=|]?)(?:np\.|numpy\.)?(.*?)(?:(?<=\d)t)?((?<!doub|sing)[lb]e)?$/;

export function numberTypeOf(code: string, isBigEndian = false): NumberType | undefined {
  const get = Object.hasOwn(GETTERS, code) ? GETTERS[code] : undefined;
  const bytes = Number(code.slice(1));
  return get && { code, bytes, isBigEndian: isBigEndian && bytes > 1, get };
}

/** The spelling that messages use and `--dtype` takes, such as int16 or float32be. */
export function nameOf({ code, bytes, isBigEndian }: NumberType): string {
  return `${KINDS[code[0]]}${8 * bytes}${isBigEndian ? "be" : ""}`;
}

/** Reads the likes of `int16`, `<i2`, `s16le`, `int16_t` and `short`. */
export function parseNumberType(text: string): NumberType {
  const [, mark, word = "", suffix] =
    SPELLING.exec(text.toLowerCase().replace(/[\s_-]/g, "")) ?? [];
  const contradicts = (mark === ">" && suffix === "le") || (mark === "<" && suffix === "be");
  const type = numberTypeOf(codeOf(word) ?? "", mark === ">" || suffix === "be");
  if (type && !contradicts) return type;
  throw new InputError(
    `--dtype ${quote(text)} is not a known type. Give int16, uint16, int32, uint32, int8, uint8, float32 or float64, ending in "be" for big-endian.`,
  );
}

function codeOf(word: string): string | undefined {
  const [, kind, size] = /^(u?int|float|[iusf])(\d+)$/.exec(word) ?? [];
  if (!kind) return C_NAMES.get(word);
  // "i8" and "u8" are 64 bits to numpy and 8 bits to Rust, so neither is taken.
  if (/^[iu]8$/.test(word)) return undefined;
  const isBytes = /^[iuf][1248]$/.test(word);
  return `${kind[0].replace("s", "i")}${isBytes ? size : Number(size) / 8}`;
}

/** IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction. */
function fromFloat16(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 0x1f;
  const fraction = bits & 0x3ff;
  if (exponent === 0x1f) return fraction === 0 ? sign * Infinity : NaN;
  return sign * (exponent === 0 ? fraction * 2 ** -24 : (0x400 + fraction) * 2 ** (exponent - 25));
}

/** The bytes must be aligned, and may be changed. A type that is not native reuses `into`, if that has room. */
export function decode(type: NumberType, bytes: Buffer, into?: Samples): Samples {
  const { code, bytes: size, get } = type;
  const [buffer, length] = [bytes.buffer as ArrayBuffer, bytes.length / size];
  if (type.isBigEndian) bytes[size === 2 ? "swap16" : size === 4 ? "swap32" : "swap64"]();
  if (code in NATIVE_ARRAYS)
    return new NATIVE_ARRAYS[code as "i2"](buffer, bytes.byteOffset, length);
  const Wider = size === 1 ? Int16Array : size <= 3 ? Float32Array : Float64Array;
  const samples = into && into.length >= length ? into.subarray(0, length) : new Wider(length);
  const view = new DataView(buffer, bytes.byteOffset, bytes.length);
  if (code === "u1") samples.set(bytes);
  else if (code === "i1") samples.set(new Int8Array(buffer, bytes.byteOffset, length));
  else for (let index = 0; index < length; index++) samples[index] = get(view, index * size, true);
  return samples;
}
