import { InputError } from "../../model/errors.ts";
import { findName } from "../names.ts";
import { type NumberType, numberTypeOf } from "../number-type.ts";
import { quote } from "../wording.ts";
import { unzip } from "./zip.ts";

export interface NpyArray {
  readonly name: string;
  readonly shape: readonly number[];
  /**
   * Decodes it row after row, in a type that loses no precision. Fortran order is right in up to two dimensions.
   * Undefined for text, objects and whatever else is not a real number.
   */
  readonly read: (() => Float32Array | Float64Array) | undefined;
  readonly texts?: () => string[] | undefined;
}

export interface NpyHeader {
  readonly type: NumberType;
  readonly shape: readonly number[];
  readonly isFortran: boolean;
  /** The offset of the first value in the member. */
  readonly start: number;
}

/** A numeric array's header is about 128 bytes. Only structured types need more. */
export const HEADER_BYTES_READ = 4096;

/** The arrays of an .npz archive. */
export function readArrays(file: string, bytes: Buffer): NpyArray[] {
  const members = unzip(file, bytes);
  if (members.has("[Content_Types].xml") || members.has("content.xml")) {
    throw new InputError(`${file}: this file is a spreadsheet workbook. Save the sheet as CSV.`);
  }
  const arrays = [...members]
    .filter(([path]) => isArrayMember(path))
    .map(([path, member]) => ({
      ...readNpy(file, path.slice(0, -".npy".length), member),
      texts: () => textsOfNpy(member),
    }));
  if (arrays.length > 0) return arrays;
  throw new InputError(
    `${file}: this zip archive holds no numpy arrays. Unpack it, or save the recording with numpy.savez.`,
  );
}

export function isArrayMember(path: string): boolean {
  return path.endsWith(".npy") && !path.startsWith("__MACOSX/");
}

/** Reads the start of a member of `size` bytes. Undefined if it does not hold real numbers. */
export function readHeader(
  file: string,
  name: string,
  bytes: Buffer,
  size: number,
): NpyHeader | undefined {
  const label = `array ${quote(name)}`;
  const header = parseHeader(file, label, bytes);
  const length = header?.shape.reduce((product, size) => product * size, 1) ?? 0;
  if (!header || header.start + length * header.type.bytes === size) return header;
  throw new InputError(
    `${file}: ${label} does not hold the ${header.shape.join(" × ") || 1} values that its header states. Save it again with numpy.savez.`,
  );
}

/** The same, whatever follows it. `label` is what a message calls the array. */
export function parseHeader(file: string, label: string, bytes: Buffer): NpyHeader | undefined {
  const malformed = (problem: string): InputError =>
    new InputError(`${file}: ${label} ${problem}. Save it again with numpy.savez.`);

  const version = bytes.length >= 12 && bytes.toString("latin1", 0, 6) === "\x93NUMPY" && bytes[6];
  if (!version || version > 3) throw malformed("is not in .npy format 1, 2 or 3");
  const start = version === 1 ? 10 + bytes.readUInt16LE(8) : 12 + bytes.readUInt32LE(8);
  const header = bytes.toString("latin1", 10, Math.min(start, HEADER_BYTES_READ));

  const [, order, code = ""] = /['"]descr['"]:\s*['"]([<>|=]?)([a-z]\d+)['"]/.exec(header) ?? [];
  const type = numberTypeOf(code, order === ">");
  if (!type) return undefined;

  const dimensions = /['"]shape['"]:\s*\(([\d\s,L]*)\)/.exec(header)?.[1];
  const fortran = /['"]fortran_order['"]:\s*(True|False)/.exec(header)?.[1];
  if (dimensions === undefined || !fortran) throw malformed("has a malformed header");
  const shape = (dimensions.match(/\d+/g) ?? []).map(Number);
  return { type, shape, isFortran: fortran === "True", start };
}

function readNpy(file: string, name: string, bytes: Buffer): NpyArray {
  const header = readHeader(file, name, bytes, bytes.length);
  if (!header) return { name, shape: [], read: undefined };
  const { type, shape, isFortran, start } = header;

  const read = (): Float32Array | Float64Array => {
    const view = new DataView(bytes.buffer, bytes.byteOffset + start, bytes.length - start);
    const Values = type.bytes <= 2 || type.code === "f4" ? Float32Array : Float64Array;
    const values = new Values(view.byteLength / type.bytes);
    const [rows = 1] = shape;
    const columns = values.length / rows;
    const [rowStride, columnStride] = isFortran ? [1, rows] : [columns, 1];
    for (let row = 0; row < rows; row++) {
      for (let column = 0; column < columns; column++) {
        const offset = (row * rowStride + column * columnStride) * type.bytes;
        values[row * columns + column] = type.get(view, offset, !type.isBigEndian);
      }
    }
    return values;
  };
  return { name, shape, read };
}

/** The strings in an array of bytes or of Unicode. Undefined if it is neither. */
export function textsOfNpy(bytes: Buffer): string[] | undefined {
  if (bytes.length < 12) return undefined;
  const start = bytes[6] === 1 ? 10 + bytes.readUInt16LE(8) : 12 + bytes.readUInt32LE(8);
  const [, kind, length] =
    /'descr':\s*'[<|]([SU])([1-9]\d*)'/.exec(
      bytes.toString("latin1", 0, Math.min(start, HEADER_BYTES_READ)),
    ) ?? [];
  if (!kind) return undefined;
  const size = Number(length) * (kind === "U" ? 4 : 1);
  return Array.from({ length: Math.floor((bytes.length - start) / size) }, (_, index) => {
    const field = bytes.subarray(start + index * size, start + (index + 1) * size);
    const points =
      kind === "U"
        ? Array.from({ length: size / 4 }, (_, at) =>
            String.fromCodePoint(Math.min(field.readUInt32LE(4 * at), 0x10ffff)),
          )
        : [String(field)];
    return points.join("").replace(/\0.*/s, "");
  });
}

export function findArray<Named extends { readonly name: string }>(
  arrays: readonly Named[],
  name: string,
): Named | undefined {
  const names = arrays.map((array) => array.name);
  return arrays[findName(names, name)];
}
