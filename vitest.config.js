import process from "node:process";
import { defineConfig } from "vitest/config";

const filesOf = (names) => names.split(" ").map((name) => `test/${name}.test.ts`);

/** Accuracy floors that take minutes each, for `npm run test:long`. */
const LONG = filesOf("long/* accuracy coders crsae dense gcsc sorting-sets");
/** These have more cases there. */
const WIDENED = filesOf("devices engines fit gopsa package snn");
/** These run where CI is set: they start emulators, browsers and brokers, or make many fits. */
const THOROUGH = [
  ...filesOf(
    "control dashboard devices engines export formats/peers package patches station traces",
  ),
  ...filesOf("bptt fit gopsa multilayer simulate sorting"),
];

export default defineConfig(({ mode }) => ({
  test: {
    include: mode === "long" ? [...LONG, ...WIDENED] : ["test/**/*.test.ts"],
    exclude: mode === "long" ? [] : [...LONG, ...(process.env.CI ? [] : THOROUGH)],
    maxWorkers: 2,
    testTimeout: mode === "long" ? 1_800_000 : 180_000,
    hookTimeout: mode === "long" ? 1_800_000 : 180_000,
  },
}));
