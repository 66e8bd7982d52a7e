// Which models, seeds and kernels the contract tests use in each tier.
import { beforeAll, expect } from "vitest";
import { STORED } from "../support/stored.ts";
import { IS_LONG, IS_QUICK, type ci } from "../support/tiers.ts";

// Vitest compares typed arrays element by element, which would take most of these tests' time.
const bytesOf = (view) => Buffer.from(view.buffer, view.byteOffset, view.byteLength);
expect.addEqualityTesters([
  (one, other) =>
    (ArrayBuffer.isView(one) &&
      one.constructor === other?.constructor &&
      bytesOf(one).equals(bytesOf(other))) ||
    undefined,
]);

export const storedModels = (kind: string) =>
  STORED.filter(({ model }) => model.input.kind === kind);

/** Of a test's seeds, or its random splits of a stream: all of them, or the first to save time. */
function repeats(isFull: boolean) {
  return {
    seeds: (...all: number[]) => (isFull ? all : all.slice(0, 1)),
    splits: (numRuns: number) => ({ seed: 1, numRuns: isFull ? numRuns : 1 }),
  };
}

/** Declares some tests for the shipped kernels and, from some tier on, for the bounds-checked ones. */
export function onEachBuild(
  tier: typeof ci,
  declare: (often: ReturnType<typeof repeats>) => void,
): void {
  declare(repeats(!IS_QUICK));
  tier.describe("bounds-checked", () => {
    beforeAll(async () => (await import("./checked-kernels.ts")).useCheckedKernels());
    declare(repeats(IS_LONG));
  });
}
