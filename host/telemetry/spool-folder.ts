// Where a device keeps its spool, and whose a spool is.
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { OutputFile } from "../io/files/output-file.ts";
import { InputError } from "../model/errors.ts";
import { quote } from "../io/wording.ts";

export function spoolFolderOf({ spool, deviceId }: { spool?: string; deviceId: string }): string {
  const state = process.env.XDG_STATE_HOME || join(homedir(), ".local", "state");
  const name = deviceId.replace(
    /[%/\\:*?"<>|]/g,
    (character) => `%${character.charCodeAt(0).toString(16)}`,
  );
  return spool ?? join(state, "spikelet", name);
}

/** Frames do not name their device, so the folder does. */
export function checkOwner(folder: string, deviceId: string): void {
  const path = join(folder, "device-id");
  if (!existsSync(path)) return new OutputFile(path).save(deviceId);
  const owner = readFileSync(path, "utf8");
  if (owner === deviceId) return;
  throw new InputError(
    `${folder}: it is the spool of ${quote(owner)}. Give each device its own --spool.`,
  );
}
