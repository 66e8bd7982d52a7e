// Tells files that have a format of their own from bare samples.
import { InputError } from "../../model/errors.ts";
import { isZip } from "../file.ts";

export const SIGNATURE_BYTES = 32;
export const TEXT_BYTES_READ = 2 ** 14;
/** Fewer different characters could be a flat signal. */
const TEXT_CHARACTERS_MIN = 6;

const NO_PIPE = "Give its path, since it cannot be read from a pipe.";
const SAVE_AS =
  "Save the samples with numpy.savez(path, signal=..., sample_rate=...), or with no header.";

/** By their first bytes read as Latin-1. Each signature is too long for samples to match by chance. */
const CONTAINERS: readonly (readonly [RegExp, string])[] = [
  [/^[^\0].{3}\0{4}\{"/s, "a model (safetensors). Check the order of the arguments."],
  [/^\x93NUMPY/, `a single .npy array. ${NO_PIPE}`],
  [/^\x89HDF/, `an HDF5 or NWB file. ${NO_PIPE}`],
  [/^MATLAB \d\.\d MAT/, `a MATLAB file. ${NO_PIPE}`],
  [/^(RIFF|RF64).{4}WAVE/s, `a WAV file. ${NO_PIPE}`],
  [/^(NEURAL(CD|SG|EV)|BRSMPGRP|BREVENTS)/, `a Blackrock file. ${NO_PIPE}`],
  [/^(\cB'\x91\xc6|\xac'\x91\xd6)/, `an Intan file. ${NO_PIPE}`],
  [/^#+ Neuralynx/, `a Neuralynx file. ${NO_PIPE}`],
  [/^header\.format/, `an Open Ephys .continuous file. ${SAVE_AS}`],
  [/^PLEX/, `a Plexon file. ${SAVE_AS}`],
  [/^(\p{Cc}\x8b\cH[\0\cH]|BZh\d1AY|\xfd7zXZ|\(\xb5\/\xfd)/u, "compressed data. Unpack it first."],
];

export function checkSignature(name: string, head: Buffer): void {
  if (isZip(head)) {
    throw new InputError(
      `${name}: this is an .npz archive, which cannot be read from a pipe. Give its path, or send bare samples.`,
    );
  }
  const start = head.toString("latin1", 0, SIGNATURE_BYTES);
  const container = CONTAINERS.find(([signature]) => signature.test(start));
  if (container) throw new InputError(`${name}: this is not raw voltage but ${container[1]}`);
}

/** Refuses a known container, or text. */
export function checkHeaderless(name: string, head: Buffer): void {
  checkSignature(name, head);
  if (!isText(head.subarray(0, TEXT_BYTES_READ))) return;
  throw new InputError(
    `${name}: this is text, not raw voltage. If it is a table with a time column, convert it: spikelet convert TABLE.csv OUT.npz`,
  );
}

function isText(bytes: Buffer): boolean {
  const encoding = bytes[0] === 0xff && bytes[1] === 0xfe ? "utf-16le" : "utf-8";
  const text = new TextDecoder(encoding).decode(bytes, { stream: true });
  return (
    /[\n\r]/.test(text) &&
    !/[^\P{Cc}\t\n\r]|\ufffd/u.test(text) &&
    new Set(text.match(/[ -~]/g)).size >= TEXT_CHARACTERS_MIN
  );
}
