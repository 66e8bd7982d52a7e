// Files and folders that must not outlast the process, however it ends.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

const paths = new Set<string>();
let signals: readonly NodeJS.Signals[] = [];
let isListening = false;

/** For a program that owns its process. A library leaves the signals to its caller. */
export function removeTemporariesOnSignal(): void {
  signals = STOP_SIGNALS;
}

/**
 * Call it before the path is made. A listener holds a signal back until the event loop turns, so
 * there is one only while something has to be removed, and long writes must give the loop turns.
 */
export function markTemporary(path: string): void {
  paths.add(path);
  listen(true);
}

/** For a path that has been renamed, or that is to stay after all. */
export function unmarkTemporary(path: string): void {
  // A signal that has already come would be lost with its listener, so the loop turns first.
  if (paths.delete(path)) setImmediate(() => setImmediate(() => listen(paths.size > 0)));
}

export function removeTemporary(path: string): void {
  if (paths.has(path)) rmSync(path, { recursive: true, force: true });
  unmarkTemporary(path);
}

export function newFolder(): string {
  return mkdtempSync(join(tmpdir(), "spikelet-"));
}

/** Lends a new folder to some work, and then removes it. */
export async function inTemporaryFolder<Result>(
  work: (folder: string) => Result | Promise<Result>,
): Promise<Result> {
  const folder = newFolder();
  markTemporary(folder);
  try {
    return await work(folder);
  } finally {
    removeTemporary(folder);
  }
}

function listen(isWanted: boolean): void {
  if (isWanted === isListening) return;
  isListening = isWanted;
  const change = isWanted ? "prependListener" : "off";
  const emitter: NodeJS.EventEmitter = process;
  emitter[change]("exit", removeAll);
  for (const signal of signals) emitter[change](signal, dieOf);
}

function removeAll(): void {
  paths.forEach(removeTemporary);
}

/** If something else listens too, it ends the work in its own way. */
function dieOf(signal: NodeJS.Signals): void {
  if (process.listenerCount(signal) > 1) return;
  removeAll();
  listen(false);
  process.kill(process.pid, signal);
}
