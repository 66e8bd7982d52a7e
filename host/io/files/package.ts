// The files that come with Spikelet, wherever it is installed.
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

export function packagePath(...parts: string[]): string {
  return join(dirname(createRequire(import.meta.url).resolve("spikelet/package.json")), ...parts);
}
