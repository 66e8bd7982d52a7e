// The programs that `npm run tools` installs. Without them their tests skip, but in CI they fail.
import { type SpawnSyncReturns, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { resolve } from "node:path";

const ARM64 = resolve(".tools/arm64");
export const PYTHON = resolve(".tools/bin/python");
export const ARM64_NODE = ["qemu-aarch64", "-L", ARM64, `${ARM64}/usr/bin/node`];
export const IS_LONG = process.env.MODE === "long";
export const HAS_TOOLS = process.env.CI !== undefined || existsSync(ARM64);

export function runIn(
  cwd: string,
  [command, ...args]: string[],
  input?: string | Uint8Array,
): SpawnSyncReturns<string> {
  return spawnSync(command, args, { cwd, input, encoding: "utf8", maxBuffer: 2 ** 28 });
}
