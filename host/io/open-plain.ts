// Opens Spikelet's own archives, and text tables.
import { InputError } from "../model/errors.ts";
import { recordingFromCsv, truthFromCsv } from "./csv/recording.ts";
import { readInput } from "./file.ts";
import { readArrays } from "./npz/npy.ts";
import { needsDetector, recordingFromArrays, truthFromArrays } from "./npz/recording.ts";
import type { OpenOptions, Truth } from "./options.ts";
import type { Recording } from "./recording.ts";
import { truthBeside, isVoltageArchive, voltageFromArchive } from "./voltage/npz.ts";
import { RAW_REMEDY } from "./wording.ts";

/** Control characters that no table holds in any encoding, unless a UTF-16 mark comes first. */
const BINARY = /^(?!\xff\xfe|\xfe\xff).*[^\0\t-\r\cZ -\xff]/s;
const BINARY_BYTES_READ = 4096;

/** Opens binned counts and their targets, from an .npz archive or a text table. */
export async function openPlainRecording(
  path: string,
  options: OpenOptions = {},
): Promise<Recording> {
  if (await isVoltageArchive(path)) throw needsDetector(path);
  const { format, bytes } = await readInput(path);
  if (format === "npz") return recordingFromArrays(path, readArrays(path, bytes), options);
  try {
    return recordingFromCsv(path, bytes, options);
  } catch (error) {
    // Samples can pass for UTF-16, and then fail as a table in many ways.
    if (!(error instanceof InputError) || error.message.endsWith(RAW_REMEDY)) throw error;
    if (!BINARY.test(bytes.toString("latin1", 0, BINARY_BYTES_READ))) throw error;
    throw new InputError(
      `${path}: unknown format, with binary data. docs/formats.md lists those that Spikelet reads. ${RAW_REMEDY}`,
    );
  }
}

/** Opens the targets of a file, which need not hold counts. Those beside voltage are put in bins. */
export async function openPlainTruth(path: string, options: OpenOptions = {}): Promise<Truth> {
  if (await isVoltageArchive(path)) {
    return truthBeside(await voltageFromArchive(path, { rate: options.rate }), options);
  }
  const { format, bytes } = await readInput(path);
  return format === "npz"
    ? truthFromArrays(path, readArrays(path, bytes), options)
    : truthFromCsv(path, bytes, options);
}
