// Standard input and output as `run` needs them.
import type { Readable } from "node:stream";
import { OutputFile } from "../io/files/output-file.ts";
import { InputError } from "../model/errors.ts";

const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

export function unwritableOutput({ code }: NodeJS.ErrnoException): InputError {
  return new InputError(`Standard output cannot be written (${code}). Send it elsewhere.`);
}

export function modelFile(path: string): OutputFile {
  if (path === "-") throw new InputError("A model cannot go to standard output. Name a file.");
  return new OutputFile(path);
}

/** A file that appears only on `commit`, or standard output for "-". */
export class Sink {
  /** Whether the reader of standard output has gone. */
  isClosed = false;
  writes = 0;
  private readonly file: OutputFile | undefined;

  constructor(path: string) {
    this.file = path === "-" ? undefined : new OutputFile(path);
  }

  /** Waits for a slow reader, so that memory stays constant. */
  async write(text: string | Uint8Array): Promise<void> {
    this.writes++;
    if (this.file) return this.file.write(text);
    const error = await new Promise<NodeJS.ErrnoException | null | undefined>((resolve) =>
      process.stdout.write(text, resolve),
    );
    this.isClosed ||= error?.code === "EPIPE";
    if (error && !this.isClosed) throw unwritableOutput(error);
  }

  commit(): void {
    this.file?.commit();
  }

  discard(): void {
    this.file?.discard();
  }
}

/** Thrown through a reader when the user stops a stream. */
export class Stopped extends Error {}

/** Calls `stop` at the first signal to stop, after which another ends the process. Gives a function that cancels it. */
export function onStop(stop: () => void): () => void {
  const cancel = (): void => STOP_SIGNALS.forEach((signal) => process.off(signal, handle));
  const handle = (): void => {
    cancel();
    stop();
  };
  for (const signal of STOP_SIGNALS) process.on(signal, handle);
  return cancel;
}

export function untilStopped(): Promise<void> {
  return new Promise((resolve) => onStop(resolve));
}

/** A signal to stop throws `Stopped`, so that half a line is never taken for a whole. */
export async function* readUntilStopped(
  stream: Readable = process.stdin,
): AsyncIterable<Uint8Array> {
  const cancel = onStop(() => stream.destroy(new Stopped()));
  try {
    yield* stream;
  } finally {
    cancel();
  }
}
