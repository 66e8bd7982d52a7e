// Where a run writes as it goes: a file that is put in place later, standard output, or a named pipe.
import { constants, openSync, statSync } from "node:fs";
import { Socket } from "node:net";
import type { Writable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../../model/errors.ts";
import { OutputFile } from "./output-file.ts";

const READER_POLL_MS = 20;

export interface Outlet {
  /** Undefined for a pipe, which keeps nothing. */
  readonly path?: string;
  /** Whether the reader of a pipe has gone. */
  readonly isClosed?: boolean;
  /** Resolves once a slow reader has taken everything so far, so that memory stays constant. */
  write(data: string | Uint8Array): Promise<void> | void;
  /** Puts a file in place while it still grows. */
  publish?(): void;
  commit(): void;
  discard(): void;
}

/** "-" is standard output. */
export function openOutlet(path: string): Outlet {
  if (path === "-") return new Pipe("Standard output", async () => process.stdout);
  const file = new OutputFile(path);
  const status = statSync(path, { throwIfNoEntry: false });
  if (status?.isFIFO()) return new Pipe(path, () => openNamedPipe(path));
  // A device keeps nothing either.
  if (status && !status.isFile())
    return {
      write: (data) => file.write(data),
      commit: () => file.commit(),
      discard: () => file.discard(),
    };
  return file;
}

export function unwritable(name: string, { code }: NodeJS.ErrnoException): InputError {
  return new InputError(`${name} cannot be written (${code}). Send it elsewhere.`);
}

/** It never blocks the process, which could then not be stopped while the reader is stalled. */
class Pipe implements Outlet {
  isClosed = false;
  private opening: Promise<Writable> | undefined;
  private stream: Writable | undefined;
  private last: Promise<void> | undefined;

  constructor(
    private readonly name: string,
    private readonly open: () => Promise<Writable>,
  ) {}

  write(data: string | Uint8Array): Promise<void> | void {
    if (data.length > 0 && !this.isClosed) this.last = this.send(data);
    return this.last;
  }

  commit(): void {}

  discard(): void {
    if (this.stream instanceof Socket && this.stream !== process.stdout) this.stream.destroy();
  }

  private async send(data: string | Uint8Array): Promise<void> {
    const stream = (this.stream ??= await (this.opening ??= this.open()));
    const error = await new Promise<NodeJS.ErrnoException | null | undefined>((resolve) =>
      stream.write(data, resolve),
    );
    this.isClosed ||= error?.code === "EPIPE";
    if (error && !this.isClosed) throw unwritable(this.name, error);
  }
}

async function openNamedPipe(path: string): Promise<Writable> {
  for (; ; await sleep(READER_POLL_MS)) {
    try {
      const fd = openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
      // Each write is told of its own error.
      return new Socket({ fd, readable: false }).on("error", () => {});
    } catch (error) {
      // ENXIO means that the pipe has no reader yet.
      if ((error as NodeJS.ErrnoException).code !== "ENXIO") throw unwritable(path, error as Error);
    }
  }
}
