import { defineConfig } from "vitest/config";

/** What takes minutes is kept apart, for `npm run test:long`. */
const LONG = "test/long/**/*.test.ts";

export default defineConfig(({ mode }) => ({
  test: {
    include: [mode === "long" ? LONG : "test/**/*.test.ts"],
    exclude: mode === "long" ? [] : [LONG],
    maxWorkers: 2,
    testTimeout: mode === "long" ? 1_800_000 : 180_000,
    hookTimeout: mode === "long" ? 1_800_000 : 180_000,
  },
}));
