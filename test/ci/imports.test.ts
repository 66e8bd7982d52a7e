// The lint's rules on imports, tried on a small tree that breaks each of them.
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { ESLint } from "eslint";
import { expect, it } from "vitest";
import { scratchFolder } from "../support/data.ts";

const TREE = {
  "host/math/sound.ts": "export type Sound = 1;",
  "host/io/sound.ts": 'import "node:fs"; import "../math/sound.ts";',
  "host/cli/sound.ts": 'import "../../firmware-sim/implant/sound.ts"; export type Flag = 1;',
  "firmware-sim/implant/sound.ts": 'import "../../host/io/sound.ts";',
  "firmware-sim/pi/sound.ts": 'import "../../host/cli/sound.ts";',

  "host/model/up.ts": 'import "../io/sound.ts";',
  "host/run/dynamic.ts": 'await import("../cli/sound.ts");',
  "host/run/type.ts": 'import type { Flag } from "../cli/sound.ts";',
  "host/deploy/up.ts": 'import "../../firmware-sim/implant/sound.ts";',
  "firmware-sim/implant/up.ts": 'import "../../host/cli/sound.ts";',
  "host/cli/up.ts": 'import "../../firmware-sim/pi/sound.ts";',
  "host/math/node.ts": 'import "fs";',
  "host/runtime/node.ts": 'await import("node:fs");',
  "host/twelfth/alone.ts": "export const alone = 1;",
  "host/twelfth/user.ts": 'import "../math/sound.ts";',
};
const path = scratchFolder();

it("refuses imports that point up, Node in portable code, and another folder", () => {
  for (const [name, text] of Object.entries(TREE)) {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), text);
  }
  const { stdout } = spawnSync(
    resolve("node_modules/.bin/depcruise"),
    ["host", "firmware-sim", "-c", resolve(".dependency-cruiser.js"), "-T", "json"],
    { cwd: path(), encoding: "utf8" },
  );
  const { violations } = JSON.parse(stdout).summary;
  expect(violations.map(({ rule, from }) => `${rule.name} ${from}`).sort()).toEqual([
    "imports-point-down firmware-sim/implant/up.ts",
    "imports-point-down host/cli/up.ts",
    "imports-point-down host/deploy/up.ts",
    "imports-point-down host/model/up.ts",
    "imports-point-down host/run/dynamic.ts",
    "imports-point-down host/run/type.ts",
    "no-node-api host/math/node.ts",
    "no-node-api host/runtime/node.ts",
    "no-other-folder host/twelfth/alone.ts",
    "no-other-folder host/twelfth/user.ts",
  ]);
});

it("refuses Node's globals in portable code alone", async () => {
  const eslint = new ESLint();
  const rulesBrokenIn = async (filePath) => {
    const [{ messages }] = await eslint.lintText("Buffer.from(process.title);", { filePath });
    return messages.map(({ ruleId }) => ruleId);
  };
  expect(await rulesBrokenIn("host/math/file.ts")).toEqual(Array(2).fill("no-restricted-globals"));
  expect(await rulesBrokenIn("host/io/file.ts")).toEqual([]);
});
