import process from "node:process";
import { defineConfig } from "vitest/config";

/** Accuracy floors that take minutes each, for `npm run test:long`. */
const LONG = ["test/long/**/*.test.ts"];
/** These start emulators, browsers and brokers, or fit the public recordings. They run where CI is set. */
const THOROUGH = [
  "accuracy",
  "coders",
  "control",
  "crsae",
  "dashboard",
  "dense",
  "devices",
  "engines",
  "formats/peers",
  "gcsc",
  "simulate",
  "sorting-sets",
  "station",
].map((name) => `test/${name}.test.ts`);

export default defineConfig(({ mode }) => ({
  test: {
    include: mode === "long" ? [...LONG, "test/{fit,gopsa}.test.ts"] : ["test/**/*.test.ts"],
    exclude: mode === "long" ? [] : [...LONG, ...(process.env.CI ? [] : THOROUGH)],
    maxWorkers: 2,
    testTimeout: mode === "long" ? 1_800_000 : 180_000,
    hookTimeout: mode === "long" ? 1_800_000 : 180_000,
  },
}));
