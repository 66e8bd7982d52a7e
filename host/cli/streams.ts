// Standard input and output as `run` needs them.
import { OutputFile } from "../files/output-file.ts";

const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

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
    this.isClosed ||= await new Promise<boolean>((resolve) =>
      process.stdout.write(text, (error) => resolve(Boolean(error))),
    );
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
