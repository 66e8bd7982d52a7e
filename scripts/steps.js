// Runs a step of the build only if its inputs or its outputs differ from those of its last run.
import { createHash } from "node:crypto";
import {
  existsSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";

/** @type {(path: string) => string[]} */
function filesIn(path) {
  if (!existsSync(path)) return [];
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path).flatMap((name) => filesIn(`${path}/${name}`));
}

/** @type {(paths: string[]) => string} */
function digestOf(paths) {
  const hash = createHash("sha256");
  for (const file of paths.flatMap(filesIn).sort()) {
    const bytes = readFileSync(file);
    hash.update(`${file}\0${bytes.length}\0`).update(bytes);
  }
  return hash.digest("hex");
}

/**
 * The step's stamp holds the digests of both sides, so an output that was changed, cut short or
 * deleted is made again. The old outputs are removed first, so none outlives its source.
 * @param {string} stamp The path of a file.
 * @param {{ inputs: string[], outputs: () => string[] }} paths Files, or folders with all they hold.
 * @param {() => Promise<void>} make
 */
export async function step(stamp, { inputs, outputs }, make) {
  // The inputs are read before the work starts, so an edit made meanwhile counts as a change.
  const sources = digestOf(inputs);
  const state = () => `${sources} ${digestOf(outputs())}\n`;
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === state()) return;

  for (const path of [stamp, ...outputs()]) rmSync(path, { recursive: true, force: true });
  mkdirSync(dirname(stamp), { recursive: true });
  await make();
  writeFileSync(stamp, state());
}
