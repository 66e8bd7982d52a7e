import { createReadStream } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import { InputError } from "../model/errors.ts";
import { FILE_BYTES_MAX, FILE_SIZE_MAX } from "./limits.ts";

const SAVE_AS = "Save the recording as .npz or .csv.";
const NO_FILE = "no such file. Check the path.";

const SYSTEM_ERRORS: Record<string, string> = {
  ENOENT: NO_FILE,
  ENOTDIR: NO_FILE,
  EISDIR: "this is a directory. Name a file inside it.",
  EACCES: "permission to read it was denied. Check the file's permissions.",
};

/** Files that get mistaken for recordings, by their first bytes read as Latin-1. */
const OTHER_FORMATS: readonly (readonly [RegExp, string])[] = [
  [/^.{4}\0{4}\{/s, "a model (safetensors), not a recording. Check the order of the arguments."],
  [/^\x93NUMPY/, "a single .npy array. Save it with numpy.savez(path, counts=..., bin_s=...)."],
  [/^\x89HDF/, `an HDF5 or NWB file. ${SAVE_AS}`],
  [/^MATLAB \d\.\d MAT/, `a MATLAB file. ${SAVE_AS}`],
  [/^\xd0\xcf/, "an Excel workbook. Save the sheet as CSV."],
  [/^(.\x8b|BZh\d|\xfd7zXZ|\(\xb5\/\xfd)/, "compressed. Unpack it first."],
  [/^\s*(\{\s*"|\[\s*[[{])/, `JSON. ${SAVE_AS}`],
];

/** Reads a file, and tells its format from its content. */
export async function readInput(path: string): Promise<{ format: "npz" | "csv"; bytes: Buffer }> {
  const bytes = await readWhole(path);
  if (bytes.length === 0) throw new InputError(`${path}: the file is empty. Export it again.`);

  const start = bytes.toString("latin1", 0, 32);
  if (/^PK\p{Cc}{2}/u.test(start) && bytes[2] <= 7) return { format: "npz", bytes };
  const other = OTHER_FORMATS.find(([signature]) => signature.test(start));
  if (other) throw new InputError(`${path}: this file is ${other[1]}`);
  return { format: "csv", bytes };
}

/** Reads a whole file, and names the cause if it cannot. */
export function readWhole(path: string): Promise<Buffer> {
  return readBounded(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code === undefined) throw error;
    const problem = SYSTEM_ERRORS[error.code] ?? `cannot be read (${error.code}). Check the path.`;
    throw new InputError(`${path}: ${problem}`);
  });
}

async function readBounded(path: string): Promise<Buffer> {
  const checkSize = (size: number): void => {
    if (size <= FILE_BYTES_MAX) return;
    throw new InputError(`${path}: the file is over the limit of ${FILE_SIZE_MAX}. Split it.`);
  };
  const status = await stat(path);
  checkSize(status.size);
  if (status.isFile()) return readFile(path);

  // A pipe has no size until it ends.
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of createReadStream(path)) {
    size += chunk.length;
    checkSize(size);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
