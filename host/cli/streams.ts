// Standard input and output as `run` needs them.
import { OutputFile } from "../files/output-file.ts";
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
  private readonly file: OutputFile | undefined;

  constructor(path: string) {
    this.file = path === "-" ? undefined : new OutputFile(path);
  }

  /** Waits for a slow reader, so that memory stays constant. */
  async write(text: string): Promise<void> {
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

/** Standard input. A signal to stop throws `Stopped`, so that half a line is never taken for a whole. */
export async function* readUntilStopped(): AsyncIterable<Uint8Array> {
  const stop = (): void => void process.stdin.destroy(new Stopped());
  for (const signal of STOP_SIGNALS) process.once(signal, stop);
  try {
    yield* process.stdin;
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, stop);
  }
}
