import { InputError } from "../model/errors.ts";
import { outputFromCsv, recordingFromCsv, truthFromCsv } from "./csv/recording.ts";
import { readInput } from "./file.ts";
import { readArrays } from "./npz/npy.ts";
import { recordingFromArrays, truthFromArrays } from "./npz/recording.ts";
import type { OpenOptions, Truth } from "./options.ts";
import type { Output, Recording } from "./recording.ts";

export type { OpenOptions, Output, Truth };

/** Opens binned counts and their targets, from an .npz archive or a text table. */
export async function openRecording(path: string, options: OpenOptions = {}): Promise<Recording> {
  const { format, bytes } = await readInput(path);
  return format === "npz"
    ? recordingFromArrays(path, readArrays(path, bytes), options)
    : recordingFromCsv(path, bytes, options);
}

/** Opens the targets of a file, which need not hold counts. */
export async function openTruth(path: string, options: OpenOptions = {}): Promise<Truth> {
  const { format, bytes } = await readInput(path);
  return format === "npz"
    ? truthFromArrays(path, readArrays(path, bytes), options)
    : truthFromCsv(path, bytes, options);
}

/** Opens the table that a decoder wrote. */
export async function openOutput(path: string): Promise<Output> {
  const { format, bytes } = await readInput(path);
  if (format === "csv") return outputFromCsv(path, bytes);
  throw new InputError(
    `${path}: this is an archive, not a decoder's output. Give the CSV that "spikelet run" wrote, and check the order of the arguments.`,
  );
}
