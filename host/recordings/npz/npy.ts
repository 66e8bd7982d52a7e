import { InputError } from "../../model/errors.ts";
import { quote } from "../wording.ts";
import { unzip } from "./zip.ts";

export interface NpyArray {
  readonly name: string;
  readonly shape: readonly number[];
  /**
   * Decodes an array of up to two dimensions, row after row, in a type that loses no precision.
   * Undefined for text, objects and whatever else is not a real number.
   */
  readonly read: (() => Float32Array | Float64Array) | undefined;
}

type Getter = (view: DataView, offset: number, littleEndian: boolean) => number;

/** By numpy's type code: a kind, then a size in bytes. */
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

/** A numeric array's header is about 128 bytes. Only structured types need more. */
const HEADER_BYTES_READ = 4096;

/** The arrays of an .npz archive. */
export function readArrays(file: string, bytes: Buffer): NpyArray[] {
  const members = unzip(file, bytes);
  if (members.has("[Content_Types].xml") || members.has("content.xml")) {
    throw new InputError(`${file}: this file is a spreadsheet workbook. Save the sheet as CSV.`);
  }
  const arrays = [...members]
    .filter(([path]) => path.endsWith(".npy") && !path.startsWith("__MACOSX/"))
    .map(([path, member]) => readNpy(file, path.slice(0, -".npy".length), member));
  if (arrays.length > 0) return arrays;
  throw new InputError(
    `${file}: this zip archive holds no numpy arrays. Unpack it, or save the recording with numpy.savez.`,
  );
}

function readNpy(file: string, name: string, bytes: Buffer): NpyArray {
  const malformed = (problem: string): InputError =>
    new InputError(`${file}: array ${quote(name)} ${problem}. Save it again with numpy.savez.`);

  const version = bytes.length >= 12 && bytes.toString("latin1", 0, 6) === "\x93NUMPY" && bytes[6];
  if (!version || version > 3) throw malformed("is not in .npy format 1, 2 or 3");
  const start = version === 1 ? 10 + bytes.readUInt16LE(8) : 12 + bytes.readUInt32LE(8);
  const header = bytes.toString("latin1", 10, Math.min(start, HEADER_BYTES_READ));

  const [, order, type = ""] = /['"]descr['"]:\s*['"]([<>|=]?)([a-z]\d+)['"]/.exec(header) ?? [];
  const getter = GETTERS[type];
  if (!getter) return { name, shape: [], read: undefined };

  const dimensions = /['"]shape['"]:\s*\(([\d\s,L]*)\)/.exec(header)?.[1];
  const fortran = /['"]fortran_order['"]:\s*(True|False)/.exec(header)?.[1];
  if (dimensions === undefined || !fortran) throw malformed("has a malformed header");
  const shape = (dimensions.match(/\d+/g) ?? []).map(Number);
  const length = shape.reduce((product, size) => product * size, 1);
  const itemBytes = Number(type.slice(1));
  if (start + length * itemBytes !== bytes.length) {
    throw malformed(`does not hold the ${shape.join(" × ") || 1} values that its header states`);
  }

  const read = (): Float32Array | Float64Array => {
    const view = new DataView(bytes.buffer, bytes.byteOffset + start, length * itemBytes);
    const values = new (itemBytes <= 2 || type === "f4" ? Float32Array : Float64Array)(length);
    const [rows = 1, columns = 1] = shape;
    const [rowStride, columnStride] = fortran === "True" ? [1, rows] : [columns, 1];
    const littleEndian = order !== ">";
    for (let row = 0; row < rows; row++) {
      for (let column = 0; column < columns; column++) {
        const offset = (row * rowStride + column * columnStride) * itemBytes;
        values[row * columns + column] = getter(view, offset, littleEndian);
      }
    }
    return values;
  };
  return { name, shape, read };
}

/** IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction. */
function fromFloat16(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 0x1f;
  const fraction = bits & 0x3ff;
  if (exponent === 0x1f) return fraction === 0 ? sign * Infinity : NaN;
  return sign * (exponent === 0 ? fraction * 2 ** -24 : (0x400 + fraction) * 2 ** (exponent - 25));
}
