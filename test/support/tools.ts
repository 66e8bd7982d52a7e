// The programs that `npm run tools` installs. The quick tier uses none, and the others fail without them.
import { type SpawnSyncReturns, spawnSync } from "node:child_process";
import { resolve } from "node:path";

const ARM64 = resolve(".tools/arm64");
export const PYTHON = resolve(".tools/bin/python");
export const ARM64_NODE = ["qemu-aarch64", "-L", ARM64, `${ARM64}/usr/bin/node`];

export function runIn(
  cwd: string,
  [command, ...args]: string[],
  input?: string | Uint8Array,
): SpawnSyncReturns<string> {
  return spawnSync(command, args, { cwd, input, encoding: "utf8", maxBuffer: 2 ** 28 });
}
