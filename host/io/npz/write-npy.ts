// numpy's .npy, version 1.0.
import type { Samples } from "../../model/samples.ts";

const ALIGNMENT = 64;
const CODES: Readonly<Record<string, string>> = {
  Int16Array: "<i2",
  Uint16Array: "<u2",
  Int32Array: "<i4",
  BigInt64Array: "<i8",
  Float32Array: "<f4",
  Float64Array: "<f8",
};

type Numbers = Samples | BigInt64Array;

export function codeOf(values: Numbers): string {
  return CODES[values.constructor.name];
}

/** A view, and no copy. */
export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}

export function npyHeader(code: string, shape: readonly number[]): Buffer {
  const fields = `{'descr': '${code}', 'fortran_order': False, 'shape': (${shape.map((size) => `${size},`).join(" ")}), }`;
  const header = Buffer.alloc(ALIGNMENT * Math.ceil((11 + fields.length) / ALIGNMENT), " ");
  header.write(`\x93NUMPY\x01\0\0\0${fields}`, "latin1");
  header.writeUInt16LE(header.length - 10, 8);
  header.write("\n", header.length - 1);
  return header;
}

export function encodeNpy(values: Numbers, shape = [values.length]): Buffer {
  return Buffer.concat([npyHeader(codeOf(values), shape), bytesOf(values)]);
}

export function encodeTexts(texts: readonly string[]): Buffer {
  const points = texts.map((text) =>
    Array.from(text, (character) => character.codePointAt(0) ?? 0),
  );
  const width = points.reduce((most, { length }) => Math.max(most, length), 1);
  const table = new Uint32Array(texts.length * width);
  points.forEach((text, row) => table.set(text, row * width));
  return Buffer.concat([npyHeader(`<U${width}`, [texts.length]), bytesOf(table)]);
}
