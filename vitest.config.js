// Three tiers, each of which includes the ones before it. test/support/tiers.ts places a test in one.
//   --mode quick   `npm test`: needs only Node.
//   no mode        `npm run test:ci`, or `npx vitest run FILE`: adds the tools, and fits.
//   --mode long    `npm run test:long`: leaves nothing out, so no test can be in no tier.
import console from "node:console";
import { defineConfig } from "vitest/config";
import { DATA, NO_DATA, missingData } from "./test/support/protocol.ts";

const LEFT_OUT = { quick: ["test/ci/**", "test/long/**"], test: ["test/long/**"], long: [] };

export default defineConfig(({ mode }) => {
  if (!(mode in LEFT_OUT)) throw new Error(`--mode takes quick or long, not ${mode}.`);
  const missing = missingData().join(", ");
  if (missing && mode === "long")
    throw new Error(`The long tier cannot run, because ${NO_DATA}. ${DATA} has no ${missing}.`);
  if (missing && mode === "test") console.warn(`Skipping tests on real data, because ${NO_DATA}.`);

  const timeout = mode === "long" ? 1_800_000 : 180_000;
  return {
    test: {
      include: ["test/**/*.test.ts"],
      exclude: LEFT_OUT[mode],
      // Importing the host takes a second, so in the quick tier a worker does it once for all its files.
      isolate: mode !== "quick",
      maxWorkers: 2,
      testTimeout: timeout,
      hookTimeout: timeout,
    },
  };
});
