import { createReadStream } from "node:fs";
import { open, readFile, stat } from "node:fs/promises";
import { InputError } from "../model/errors.ts";
import { FILE_BYTES_MAX, FILE_SIZE_MAX } from "./limits.ts";
import { RAW_REMEDY } from "./wording.ts";

const CHUNK_BYTES = 2 ** 19;

const NO_FILE = "no such file. Check the path.";

const SYSTEM_ERRORS: Record<string, string> = {
  ENOENT: NO_FILE,
  ENOTDIR: NO_FILE,
  EISDIR: "this is a directory, and not that of a known rig. Name a file inside it.",
  EACCES: "permission to read it was denied. Check the file's permissions.",
};

/** Files that get mistaken for recordings, by their first bytes read as Latin-1. */
const OTHER_FORMATS: readonly (readonly [RegExp, string])[] = [
  [/^.{4}\0{4}\{/s, "a model (safetensors), not a recording. Check the order of the arguments."],
  [
    /^(\x93NUMPY|\x89HDF|MATLAB \d\.\d MAT)/,
    "numpy, HDF5 or MATLAB, which cannot be read here. Give the path of a file, or a table.",
  ],
  [/^\xd0\xcf/, "an Excel workbook. Save the sheet as CSV."],
  [/^(.\x8b|BZh\d|\xfd7zXZ|\(\xb5\/\xfd)/, `compressed. Unpack it first. ${RAW_REMEDY}`],
  [/^\s*(\{\s*"|\[\s*[[{])/, "JSON. If it describes a probe, give it with --probe."],
];

/** Reads a file, and tells its format from its content. */
export async function readInput(path: string): Promise<{ format: "npz" | "csv"; bytes: Buffer }> {
  const bytes = await readWhole(path);
  if (bytes.length === 0) throw new InputError(`${path}: the file is empty. Export it again.`);

  if (isZip(bytes)) return { format: "npz", bytes };
  const start = bytes.toString("latin1", 0, 32);
  const other = OTHER_FORMATS.find(([signature]) => signature.test(start));
  if (other) throw new InputError(`${path}: this file is ${other[1]}`);
  return { format: "csv", bytes };
}

/** Reads a text table. `refusal` goes on from "this is an archive,". */
export async function readCsv(path: string, refusal: string): Promise<Buffer> {
  const { format, bytes } = await readInput(path);
  if (format === "csv") return bytes;
  throw new InputError(`${path}: this is an archive, ${refusal}.`);
}

/** Reads a whole file, and names the cause if it cannot. */
export function readWhole(path: string): Promise<Buffer> {
  return readBounded(path).catch((error) => failToRead(path, error));
}

/** Throws a system error as bad input, and any other as it is. */
export function failToRead(path: string, error: unknown): never {
  const { code } = error as NodeJS.ErrnoException;
  if (code === undefined) throw error;
  const problem = SYSTEM_ERRORS[code] ?? `cannot be read (${code}). Check the path.`;
  throw new InputError(`${path}: ${problem}`);
}

/** Fills `buffer` from a position in a file, and gives the part that there was data for. */
export async function readAt(path: string, position: number, buffer: Buffer): Promise<Buffer> {
  const handle = await open(path).catch((error) => failToRead(path, error));
  try {
    const { bytesRead } = await handle.read(buffer, 0, buffer.length, position);
    return buffer.subarray(0, bytesRead);
  } catch (error) {
    return failToRead(path, error);
  } finally {
    await handle.close();
  }
}

/**
 * Part of a file, in chunks that share one buffer. The file is closed between them, so a reader
 * that is left halfway holds nothing.
 */
export async function* readChunks(
  path: string,
  start: number,
  end: number,
): AsyncGenerator<Buffer> {
  const buffer = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, end - start));
  for (let position = start; position < end;) {
    const chunk = await readAt(path, position, buffer.subarray(0, end - position));
    if (chunk.length === 0) {
      throw new InputError(
        `${path}: the file shrank while it was read. Try again once it is whole.`,
      );
    }
    position += chunk.length;
    yield chunk;
  }
}

async function readBounded(path: string): Promise<Buffer> {
  const checkSize = (size: number): void => {
    if (size <= FILE_BYTES_MAX) return;
    throw new InputError(
      `${path}: the file is over the limit of ${FILE_SIZE_MAX}. Split it. ${RAW_REMEDY}`,
    );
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

export function isZip(bytes: Buffer): boolean {
  return /^PK\p{Cc}{2}/u.test(bytes.toString("latin1", 0, 4)) && bytes[2] <= 7;
}
