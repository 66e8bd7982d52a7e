// Shows that the bounds-checked build traps, with a kernel that misbehaves in the arena of a stored model.
import { beforeAll, expect, it } from "vitest";
import { mapArena } from "../../host/model/arena-map.ts";
import { Machine } from "../../host/runtime/machine.ts";
import { STORED } from "../support/stored.ts";
import { ci } from "../support/tiers.ts";

/** Statements for the start of the kernel. A call's mode chooses one. */
const ALLOWED = "store<i32>(stage.output.data, load<i16>(stage.input.data + inputBytes - 2))";
const FORBIDDEN = {
  "a read of one byte past a slot": "load<i16>(stage.input.data + inputBytes - 1)",
  "a read before a slot": "load<i16>(stage.input.data - 2)",
  "a vector that ends past a slot": "v128.load(stage.input.data + inputBytes - 16, 2)",
  "a write past a slot": "store<i8>(stage.output.address(stage.output.columns), 0)",
  "a write to the input": "stage.input.set(0, 0, 0)",
  "a write to a record": "store<i32>(stage.body, 0)",
  "a fill past a slot": "memory.fill(stage.output.data, 0, stage.output.columnBytes * 2 + 1)",
  "a copy from outside a slot": "memory.copy(stage.output.data, stage.input.data - 1, 2)",
  "a read past the arena": "load<i8>(stage.input.data + 20_000)",
  "a row that runs into the next column": "stage.input.get(stage.input.rows, 0)",
};

ci.describe("the bounds-checked build", () => {
  const { stages } = STORED.find(({ name }) => name === "v1-wiener.spikelet").model;
  let machine: Machine;

  beforeAll(async () => {
    const { check, compileChecked } = await import("./checked-kernels.ts");
    const faults = [ALLOWED, ...Object.values(FORBIDDEN)].map(
      (statement, mode) => `if (mode == ${mode}) ${statement};`,
    );
    const kernel = `
      import { Stage } from "./core/stage";
      export function runStage(stage: Stage, frames: i32, mode: i32): i32 {
        const inputBytes = stage.input.columnBytes * stage.input.columns;
        ${faults.join("\n")}
        return frames;
      }`;
    const sources = { "assembly/methods.ts": kernel, "assembly/stages.ts": "" };
    const module = await compileChecked("simd", (text, name) => sources[name] ?? text);
    const map = mapArena(stages, 2);
    machine = await Machine.start(stages, map, "simd");
    check(machine, stages, map, module);
  });

  it("allows the last bytes of a slot", () => {
    machine.input.fill(7, -1);
    expect([machine.process(1, 0), machine.output[0]]).toEqual([1, 7]);
  });

  it.each(Object.keys(FORBIDDEN).map((fault, at) => [fault, at + 1]))("traps on %s", (_, mode) => {
    expect(() => machine.process(1, mode)).toThrow("unreachable");
  });
});
