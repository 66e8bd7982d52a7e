// A child process that is spoken to without the event loop, since a pipeline's calls are synchronous.
import { execFileSync, spawn } from "node:child_process";
import { closeSync, constants, fstatSync, openSync, readSync, writeSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../model/errors.ts";

/**
 * QEMU outlives its input, so a shell stops the child when its own input ends, as it does however
 * this process dies. The shell lets go of the pipes, so that the child's death closes them.
 */
const GUARD = '"$@" <&3 >&4 3<&- 4>&- & exec 3<&- 4>&-; read -r _; kill $!';

export class Line {
  private readonly buffer = Buffer.alloc(2 ** 16);
  private unread = this.buffer.subarray(0, 0);
  private readonly requests: number;
  private readonly answers: number;
  private readonly log: number;
  private stop: (() => void) | undefined;

  /** Runs a command in a folder, which may be removed once the child has answered. */
  constructor(
    private readonly name: string,
    command: readonly string[],
    folder: string,
  ) {
    const [childReads, requests] = openPipe(join(folder, "requests"));
    const [answers, childWrites] = openPipe(join(folder, "answers"));
    [this.requests, this.answers] = [requests, answers];
    this.log = openSync(join(folder, "log"), "w+");
    // Detached, so that Ctrl-C leaves the child to finish what it is asked.
    const child = spawn("sh", ["-c", GUARD, "sh", ...command], {
      cwd: folder,
      detached: true,
      stdio: ["pipe", "ignore", this.log, childReads, childWrites],
    });
    child.unref();
    [childReads, childWrites].forEach((descriptor) => closeSync(descriptor));
    this.stop = () => child.stdin?.destroy();
  }

  write(bytes: Uint8Array): void {
    if (!this.stop) throw new InputError("The pipeline is closed. Load the model again.");
    try {
      for (let sent = 0; sent < bytes.length;) sent += writeSync(this.requests, bytes, sent);
    } catch {
      throw this.failure();
    }
  }

  read(count: number): Buffer {
    const bytes = Buffer.alloc(count);
    for (let filled = 0; filled < count;) {
      if (this.unread.length === 0)
        this.unread = this.buffer.subarray(0, readSync(this.answers, this.buffer));
      if (this.unread.length === 0) throw this.failure();
      const copied = this.unread.copy(bytes, filled);
      this.unread = this.unread.subarray(copied);
      filled += copied;
    }
    return bytes;
  }

  failure(): InputError {
    const said = Buffer.alloc(fstatSync(this.log).size);
    readSync(this.log, said, 0, said.length, 0);
    const reason = String(said).trim().split("\n").at(-1) || "it gave no reason";
    return new InputError(
      `The ${this.name} engine stopped: ${reason}. Run it again, or use --engine scalar, which gives the same bits.`,
    );
  }

  close(): void {
    if (!this.stop) return;
    this.stop();
    this.stop = undefined;
    [this.requests, this.answers, this.log].forEach((descriptor) => closeSync(descriptor));
  }
}

/** Both ends of a new named pipe, blocking. Opening one end waits for the other, so a third is held. */
function openPipe(path: string): [number, number] {
  execFileSync("mkfifo", [path]);
  const held = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const writing = openSync(path, "w");
  const reading = openSync(path, "r");
  closeSync(held);
  return [reading, writing];
}
