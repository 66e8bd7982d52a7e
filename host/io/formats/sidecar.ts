// The small text files that describe a recording, however an editor has saved them.
import { InputError } from "../../model/errors.ts";
import { Source } from "./source.ts";

const TEXT_BYTES_MAX = 2 ** 26;

export function decodeText(bytes: Buffer): string {
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[bytes.toString("hex", 0, 2)];
  return new TextDecoder(encoding).decode(bytes);
}

export function readText(path: string): string {
  const source: Source = new Source(path);
  source.check(source.size <= TEXT_BYTES_MAX, "it is far too large for a description");
  return decodeText(source.head(source.size));
}

export function readJson(path: string): unknown {
  const text = readText(path);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(`${path}: it is not JSON (${(error as Error).message}). Correct it.`);
  }
}
