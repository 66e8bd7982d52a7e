// A folder that one process at a time keeps its state in.
import { mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { uptime } from "node:os";
import { join } from "node:path";
import { InputError } from "../../model/errors.ts";

const held = new Set<string>();

export function makeFolder(folder: string, flag: string): void {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw unwritable(folder, flag, error);
  }
}

/** Makes the folder and locks it. Gives the function that unlocks it. `flag` is how to name another. */
export function claimFolder(folder: string, flag: string): () => void {
  makeFolder(folder, flag);
  const path = join(folder, "lock");
  const holder = holderOf(path);
  if (holder !== undefined) {
    throw new InputError(
      `${folder}: process ${holder} is using it. Stop that one, or give another ${flag}.`,
    );
  }
  try {
    rmSync(path, { force: true });
    writeFileSync(path, String(process.pid), { flag: "wx" });
  } catch (error) {
    throw unwritable(folder, flag, error);
  }
  held.add(path);
  return () => void (held.delete(path) && rmSync(path, { force: true }));
}

/** A lock outlives a process that is killed, and after a reboot its number may be another's. */
function holderOf(path: string): number | undefined {
  try {
    const pid = Number(readFileSync(path, "utf8"));
    if (pid === process.pid) return held.has(path) ? pid : undefined;
    const isOfThisBoot = statSync(path).mtimeMs > Date.now() - 1000 * uptime();
    return pid > 0 && isOfThisBoot && process.kill(pid, 0) && !isZombie(pid) ? pid : undefined;
  } catch {
    return undefined;
  }
}

function isZombie(pid: number): boolean {
  return (
    process.platform === "linux" && /\) Z [^)]*$/.test(readFileSync(`/proc/${pid}/stat`, "utf8"))
  );
}

function unwritable(folder: string, flag: string, error: unknown): InputError {
  const { code } = error as NodeJS.ErrnoException;
  return new InputError(
    `${folder}: it is not a folder that can be written (${code}). Give another ${flag}.`,
  );
}
