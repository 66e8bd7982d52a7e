// A file that appears whole or not at all.
import { randomUUID } from "node:crypto";
import {
  accessSync,
  chmodSync,
  closeSync,
  constants,
  fsyncSync,
  ftruncateSync,
  openSync,
  realpathSync,
  renameSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { chmod, open, rename } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { InputError } from "../../model/errors.ts";
import { markTemporary, newFolder, removeTemporary, unmarkTemporary } from "./temporary.ts";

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
  private temporary: string | undefined;
  private readonly isFile: boolean;
  /** The permissions given, or those of the file that it replaces. */
  private readonly mode: number | undefined;
  private descriptor: number | undefined;
  private writtenBytes = 0;
  private isBroken = false;

  /** Checks that the path can be written, so that long work does not end in a refusal. */
  constructor(
    readonly path: string,
    mode?: number,
  ) {
    const status = this.attempt(() => statSync(path, { throwIfNoEntry: false }));
    if (status?.isDirectory() || /[/\\]$/.test(path)) throw this.refusal("EISDIR");
    this.destination = status?.isFile() ? realpathSync(path) : resolve(path);
    this.isFile = status?.isFile() ?? true;
    if (!this.isFile) return;
    this.attempt(() => accessSync(dirname(this.destination), constants.W_OK));
    this.mode = mode ?? status?.mode;
    this.temporary = join(dirname(this.destination), `.spikelet-${randomUUID()}.tmp`);
  }

  /** A write that fails is taken back and is the last, so that a full disk leaves no half line and no gap. */
  write(data: string | Uint8Array): void {
    if (this.isBroken) return;
    this.attempt(() => {
      const descriptor = (this.descriptor ??= openSync(this.begin(), "w", this.mode));
      try {
        writeFileSync(descriptor, data);
      } catch (error) {
        this.isBroken = true;
        if (this.isFile) ftruncateSync(descriptor, this.writtenBytes);
        throw error;
      }
      this.writtenBytes += Buffer.byteLength(data);
    });
  }

  /** For a library that writes to a path by itself. */
  async writeBy(write: (path: string) => Promise<void>): Promise<void> {
    this.write("");
    await write(this.begin()).catch((error: unknown) => {
      // A RangeError is a lack of memory, which another place would not cure.
      if (error instanceof InputError || error instanceof RangeError) throw error;
      throw this.refusal(
        /No space|errno = 51/.test(String(error)) ? "ENOSPC" : String(error).split("\n")[0],
      );
    });
  }

  /** Puts the file in place, where later writes still go. */
  publish(): void {
    const { temporary, destination, mode } = this;
    if (!temporary || this.descriptor === undefined) return;
    this.attempt(() => {
      if (mode !== undefined) chmodSync(temporary, mode);
      renameSync(temporary, destination);
    });
    unmarkTemporary(temporary);
    this.temporary = undefined;
  }

  commit(): void {
    const { isFile, descriptor } = this;
    if (isFile && descriptor !== undefined) this.attempt(() => fsyncSync(descriptor));
    this.publish();
    this.attempt(() => this.close());
    if (isFile) syncFolder(dirname(this.destination));
  }

  /** Removes what was written, unless it was put in place. */
  discard(): void {
    this.close();
    if (this.temporary) removeTemporary(this.temporary);
  }

  /** As `save`, but another thread waits for the disk. */
  async saveInBackground(data: Uint8Array): Promise<void> {
    const { temporary, destination, mode } = this;
    try {
      const file = await open(this.begin(), "w", mode);
      await file
        .writeFile(data)
        .then(() => (temporary ? file.sync() : undefined))
        .finally(() => file.close());
      if (!temporary) return;
      if (mode !== undefined) await chmod(temporary, mode);
      await rename(temporary, destination);
      await open(dirname(destination))
        .then((folder) => folder.sync().finally(() => folder.close()))
        .catch(() => {});
    } catch (error) {
      throw this.refusal((error as NodeJS.ErrnoException).code ?? String(error));
    } finally {
      this.discard();
    }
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

  /** Gives the path to write to. */
  private begin(): string {
    if (this.temporary) markTemporary(this.temporary);
    return this.temporary ?? this.destination;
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

export function modelFile(path: string): OutputFile {
  if (path === "-") throw new InputError("A model cannot go to standard output. Name a file.");
  return new OutputFile(path);
}

/** For what cannot be made again, and could not be written: puts it in a new folder, and adds that to the error. */
export function rescue(
  error: unknown,
  name: string,
  chunks: Iterable<string | Uint8Array>,
): unknown {
  if (!(error instanceof InputError)) return error;
  let file: OutputFile | undefined;
  try {
    file = new OutputFile(join(newFolder(), name));
    for (const chunk of chunks) file.write(chunk);
    file.commit();
    return new InputError(`${error.message} What it was to hold is kept in ${file.path}.`);
  } catch {
    return error;
  } finally {
    file?.discard();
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
