// A file that appears whole or not at all.
import { randomUUID } from "node:crypto";
import {
  accessSync,
  chmodSync,
  closeSync,
  constants,
  fsyncSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, resolve } from "node:path";
import { InputError } from "../../model/errors.ts";

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "its folder does not exist. Create the folder",
  ENOTDIR: "its folder is a file. Check the path",
  EISDIR: "it is a folder. Name a file",
  EACCES: "permission was denied. Choose another place",
  EROFS: "its disk is read-only. Choose another place",
  ENOSPC: "the disk is full. Free some space",
};

/** Written under a temporary name, and renamed by `commit`. A device or a pipe is written directly. */
export class OutputFile {
  private readonly destination: string;
  private readonly temporary: string | undefined;
  /** The permissions given, or those of the file that it replaces. */
  private readonly mode: number | undefined;
  private descriptor: number | undefined;

  /** Checks that the path can be written, so that long work does not end in a refusal. */
  constructor(
    private readonly path: string,
    mode?: number,
  ) {
    const status = this.attempt(() => statSync(path, { throwIfNoEntry: false }));
    if (status?.isDirectory() || /[/\\]$/.test(path)) throw this.refusal("EISDIR");
    this.destination = status?.isFile() ? realpathSync(path) : resolve(path);
    if (status && !status.isFile()) return;
    this.attempt(() => accessSync(dirname(this.destination), constants.W_OK));
    this.mode = mode ?? status?.mode;
    this.temporary = join(dirname(this.destination), `.spikelet-${randomUUID()}.tmp`);
  }

  write(data: string | Uint8Array): void {
    this.attempt(() => {
      this.descriptor ??= openSync(this.temporary ?? this.destination, "w", this.mode);
      writeFileSync(this.descriptor, data);
    });
  }

  /** For a library that writes to a path by itself. */
  async writeBy(write: (path: string) => Promise<void>): Promise<void> {
    const path = this.temporary ?? this.destination;
    this.write("");
    await write(path).catch((error: unknown) => {
      if (error instanceof InputError) throw error;
      throw this.refusal(
        /No space|errno = 51/.test(String(error)) ? "ENOSPC" : String(error).split("\n")[0],
      );
    });
  }

  commit(): void {
    this.attempt(() => {
      if (this.temporary && this.descriptor !== undefined) fsyncSync(this.descriptor);
      this.close();
      if (this.temporary && this.mode !== undefined) chmodSync(this.temporary, this.mode);
      if (this.temporary) renameSync(this.temporary, this.destination);
    });
    if (this.temporary) syncFolder(dirname(this.destination));
  }

  /** Removes what was written, unless it was committed. */
  discard(): void {
    this.close();
    if (this.temporary) rmSync(this.temporary, { force: true });
  }

  /** Writes the whole file at once. */
  save(data: string | Uint8Array): void {
    try {
      this.write(data);
      this.commit();
    } finally {
      this.discard();
    }
  }

  private close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private attempt<Result>(action: () => Result): Result {
    try {
      return action();
    } catch (error) {
      throw this.refusal((error as NodeJS.ErrnoException).code ?? String(error));
    }
  }

  private refusal(code: string): InputError {
    return new InputError(
      `${this.path}: cannot be written: ${CAUSES[code] ?? `${code}. Choose another place`}.`,
    );
  }
}

/** Makes a rename outlast a power cut, on the systems that can. */
function syncFolder(folder: string): void {
  let descriptor: number | undefined;
  try {
    fsyncSync((descriptor = openSync(folder, "r")));
  } catch {
    // The file is whole either way.
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** Refuses an output that would replace one of the other files of a command. */
export function checkDistinct(output: string, others: readonly (string | undefined)[]): void {
  const identity = (path: string): string => {
    try {
      const status = statSync(path, { bigint: true });
      return status.isFile() ? `${status.dev}:${status.ino}` : randomUUID();
    } catch {
      return resolve(path);
    }
  };
  const same = others.find((other) => other !== undefined && identity(other) === identity(output));
  if (same === undefined) return;
  throw new InputError(
    `${output}: writing here would replace ${same}, which this command also uses. Choose another name.`,
  );
}
