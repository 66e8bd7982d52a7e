import { writeFileSync } from "node:fs";
import { zipSync } from "fflate";

export interface ArraySpec {
  /** Row after row, whatever the order in the file. For "f2", the bits of each value. */
  readonly data: ArrayLike<number> | ArrayLike<bigint>;
  readonly shape: readonly number[];
  /** A numpy type code such as "<f4", ">i2" or "u1". By default that of `data`, or "<f8". */
  readonly dtype?: string;
  readonly fortran?: boolean;
  readonly version?: 1 | 2 | 3;
}

/** The element types of DataView and of the typed arrays, by numpy's codes. */
const TYPES = {
  u1: "Uint8",
  i1: "Int8",
  u2: "Uint16",
  i2: "Int16",
  u4: "Uint32",
  i4: "Int32",
  u8: "BigUint64",
  i8: "BigInt64",
  f4: "Float32",
  f8: "Float64",
  b1: "Uint8",
  f2: "Uint16",
} as const;
type Code = keyof typeof TYPES;

export function encodeNpy({ data, shape, dtype, fortran, version = 1 }: ArraySpec): Buffer {
  const own = Object.entries(TYPES).find(([, type]) => data.constructor.name === `${type}Array`);
  const code = (dtype?.replace(/^[<>|]/, "") ?? own?.[0] ?? "f8") as Code;
  const order = dtype?.startsWith(">") ? ">" : "<";
  const itemBytes = Number(code.slice(1));
  const view = new DataView(new ArrayBuffer(data.length * itemBytes));
  const [rows = 1, columns = 1] = shape;
  for (let index = 0; index < data.length; index++) {
    const place = fortran ? (index % columns) * rows + Math.floor(index / columns) : index;
    const value = TYPES[code]?.startsWith("Big") ? BigInt(data[index]) : Number(data[index]);
    // A type that is not a number, such as "U1", keeps its zeros.
    view[`set${TYPES[code]}`]?.(place * itemBytes, value as never, order === "<");
  }

  const dimensions = shape.map((size) => `${size},`).join(" ");
  const fields = `{'descr': '${order}${code}', 'fortran_order': ${fortran ? "True" : "False"}, 'shape': (${dimensions}), }`;
  const prefix = Buffer.alloc(version === 1 ? 10 : 12);
  const header = `${fields.padEnd(127 - prefix.length)}\n`;
  prefix.write("\x93NUMPY", "latin1");
  prefix[6] = version;
  prefix.writeUInt16LE(header.length, 8);
  return Buffer.concat([prefix, Buffer.from(header), new Uint8Array(view.buffer)]);
}

export function encodeNpz(arrays: Record<string, ArraySpec>, { deflate = false } = {}): Buffer {
  const members = Object.entries(arrays).map(([name, spec]) => [`${name}.npy`, encodeNpy(spec)]);
  const options = { level: deflate ? 6 : 0, mtime: "2020-01-01" } as const;
  return Buffer.from(zipSync(Object.fromEntries(members), options));
}

/** Writes what `numpy.savez` would, or with `deflate`, `numpy.savez_compressed`. */
export function writeNpz(
  path: string,
  arrays: Record<string, ArraySpec>,
  options: { deflate?: boolean } = {},
): void {
  writeFileSync(path, encodeNpz(arrays, options));
}
