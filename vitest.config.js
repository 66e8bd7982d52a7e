// Three tiers, each of which includes the ones before it. test/support/tiers.ts places a test in one.
//   --mode quick   `npm test`: needs only Node.
//   no mode        `npm run test:ci`, or `npx vitest run FILE`: adds the tools, and fits.
//   --mode long    `npm run test:long`: leaves nothing out, so no test can be in no tier.
import console from "node:console";
import { defineConfig } from "vitest/config";
import { DATA, missingData } from "./test/support/protocol.ts";

const FOLDERS = { quick: [], test: ["ci"], long: ["ci", "long"] };

export default defineConfig(({ mode }) => {
  if (!(mode in FOLDERS)) throw new Error(`--mode takes quick or long, not ${mode}.`);
  const missing = missingData().join(", ");
  const absence = `${DATA} has no ${missing}. Set SPIKELET_DATA: see docs/results.md.`;
  if (missing && mode === "long") throw new Error(`The long tier cannot run. ${absence}`);
  if (missing && mode === "test") console.warn(`The tests on real data are skipped. ${absence}`);

  const timeout = mode === "long" ? 1_800_000 : 180_000;
  const project = (name, files) => ({
    test: { name, ...files, env: { MODE: mode }, testTimeout: timeout, hookTimeout: timeout },
  });
  return {
    test: {
      maxWorkers: 2,
      projects: [
        ...FOLDERS[mode].map((name) => project(name, { include: [`test/${name}/**/*.test.ts`] })),
        // Importing the host takes a second, so a worker does that once for all of these files.
        project("unit", {
          include: ["test/**/*.test.ts"],
          exclude: FOLDERS.long.map((name) => `test/${name}/**`),
          isolate: false,
        }),
      ],
    },
  };
});
