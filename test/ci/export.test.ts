import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { describe, expect, it } from "vitest";
import { checkpointBytesOf } from "../../host/model/checkpoint.ts";
import {
  Pipeline,
  encodeCheckpoint,
  exportModel,
  fit,
  restoreCheckpoint,
  saveModel,
} from "../../host/index.ts";
import { reaching, wires } from "../support/arrays.ts";
import { CLI, spikelet, spikeletJson } from "../support/cli.ts";
import { csvLines, saveCsv, scratchFolder, simulate } from "../support/data.ts";
import { record } from "../support/sorting.ts";
import { ARM64_NODE, PYTHON, runIn } from "../support/tools.ts";

const path = scratchFolder();
const { training } = simulate({ channels: 12, seconds: 20 });
const { voltage, samples } = record(reaching(wires(1, { seconds: 5, sampleRate: 10_000 })));
const models = {
  snn: await fit("snn", training, { hidden: [16, 8], passes: 1 }),
  paper: await fit("snn", training, { hidden: [16, 8], passes: 1, rule: "paper" }),
  wiener: await fit("wiener", training),
  cursor: await fit("wiener", training, { cursor: true }),
  hmm: await fit("hmm", voltage),
  chain: await fit("threshold+kalman", voltage),
};
for (const [name, model] of Object.entries(models)) await saveModel(model, path(name));

async function exported(name, target) {
  const folder = path(`${name}-${target}`);
  if (!existsSync(folder)) await exportModel(models[name], target, folder);
  return folder;
}

const SELF_TESTS = {
  wasm: [PYTHON, "run.py", "--self-test"],
  pi: [...ARM64_NODE, "spikelet.mjs", "self-test"],
  c: ["make", "--silent", "test", "CFLAGS=-O1 -Werror -fsanitize=address"],
  "cortex-m4": ["make", "--silent", "test"],
};

describe("an export", () => {
  it.each([
    ["wasm", "hmm"],
    ["pi", "wiener"],
    ["c", "chain"],
    ["c", "cursor"],
    ["wasm", "cursor"],
    ["cortex-m4", "wiener"],
  ])("for %s passes its self-test, which fails on one wrong bit", async (target, name) => {
    const folder = await exported(name, target);
    expect(readFileSync(`${folder}/README.md`, "utf8")).toMatch(/self-test/i);
    expect(runIn(folder, SELF_TESTS[target]).stdout).toContain("Self-test passed");
    const stored = readFileSync(`${folder}/self-test.out`);
    stored[stored.length >> 1] ^= 1;
    writeFileSync(`${folder}/self-test.out`, stored);
    expect(runIn(folder, SELF_TESTS[target]).status).toBeGreaterThan(0);
  });

  it("for C runs the paper's rule", async () => {
    expect(runIn(await exported("paper", "c"), SELF_TESTS.c).stdout).toContain("passed");
  });

  it("for C observes and masks as the library does", async () => {
    const folder = await exported("cursor", "c");
    runIn(folder, ["make", "clean", "libspikelet.a"]);
    const harness = resolve("test/support/steer.c");
    expect(runIn(folder, ["cc", "-I.", harness, "libspikelet.a", "-o", "steer"]).stderr).toBe("");
    const pipeline = await Pipeline.load(models.cursor);
    pipeline.mask([3]);
    for (let bin = 0; bin < 200; bin++) {
      pipeline.step(Array.from({ length: 12 }, (_, channel) => (bin * channel) % 3));
      const position = [((bin % 40) * 32) / 4096, -0.25];
      pipeline.observe({
        position,
        selected: bin % 40 === 39,
        goal: bin < 100 ? undefined : [0, 0],
      });
    }
    expect(runIn(folder, ["./steer"]).status).toBe(0);
    const state = restoreCheckpoint(models.cursor, readFileSync(`${folder}/steered`));
    expect(encodeCheckpoint(state)).toEqual(encodeCheckpoint(pipeline.save()));
  });

  it("for Wasmtime holds only its stages, and prints what run does", async () => {
    const folder = await exported("snn", "wasm");
    expect(statSync(`${folder}/pipeline.wasm`).size).toBeLessThan(18.5 * 1024);
    const lines = csvLines(training).map((line) => line.replace(/^.*?,/, ""));
    expect(runIn(folder, [PYTHON, "run.py", "--learn"], lines.slice(1).join("")).stdout).toBe(
      spikelet(["run", path("snn"), saveCsv(path("a.csv"), training), "--learn"]).stdout,
    );
    const bytes = Buffer.from(samples.buffer);
    for (const name of ["hmm", "chain"]) {
      expect(runIn(await exported(name, "wasm"), [PYTHON, "run.py"], bytes).stdout).toBe(
        spikelet(["run", path(name), "-", "--dtype", "int16"], bytes).stdout,
      );
    }
  });

  it("for Cortex-M4 has no heap or float, and the RAM that was planned", () => {
    const sizes = spikeletJson("export", path("snn"), "--target", "cortex-m4", "-o", path("m4"));
    expect(sizes.linked_ram_bytes / sizes.planned_ram_bytes).toBeCloseTo(1, 2);
    expect(sizes.code_bytes).toBeLessThanOrEqual(16.5 * 1024);
    const symbols = runIn(path("m4"), ["arm-none-eabi-nm", "firmware.elf"]).stdout;
    expect(symbols).toMatch(/^000\w+ [rt] spikelet_constants/im);
    expect(symbols).not.toMatch(/malloc|sbrk|__aeabi_[df]|__aeabi_u?[il]2[df]/);
  });

  it("comes back old or new from a power cut at every flash operation", async () => {
    const folder = await exported("snn", "c");
    const harness = resolve("test/support/power-cut.c");
    runIn(folder, ["make", "libspikelet.a"]);
    runIn(folder, ["cc", "-O2", "-I.", harness, "libspikelet.a", "-o", "power-cut"]);
    const outcomes = JSON.parse(runIn(folder, ["./power-cut"]).stdout);
    expect(outcomes.other).toBe(0);
    expect(outcomes.old).toBeGreaterThan((3 * checkpointBytesOf(models.snn)) / 32);
    expect(outcomes.new).toBeGreaterThanOrEqual(3);
  });
});

describe("refusals", () => {
  it.each([
    [["export", path("snn"), "--target", "c", "-o", path("never")], "sudo apt install wabt"],
    [["run", path("snn"), "-", "--engine", "cortex-m4"], "gcc-arm-none-eabi"],
    [["run", path("snn"), "-", "--engine", "wasmtime"], "pip install wasmtime"],
  ])("give the command that installs a missing tool", (args, remedy) => {
    const env = { PATH: path("nothing"), SPIKELET_PYTHON: "python3" };
    const { status, stderr } = spawnSync(process.execPath, [CLI, ...args], { env });
    expect([status, String(stderr)]).toEqual([2, expect.stringContaining(remedy)]);
    expect(existsSync(path("never"))).toBe(false);
  });

  it("leave a folder that is not empty as it was", async () => {
    mkdirSync(path("mine"));
    writeFileSync(path("mine/README.md"), "mine");
    await expect(exportModel(models.snn, "pi", path("mine"))).rejects.toThrow("--force");
    expect(readFileSync(path("mine/README.md"), "utf8")).toBe("mine");
  });

  it("meet a checkpoint with any byte changed, cut short, or of another model", () => {
    const checkpoint = encodeCheckpoint(models.snn);
    checkpoint.forEach((byte, at) => {
      expect(() => restoreCheckpoint(models.snn, checkpoint.with(at, byte ^ 16))).toThrow();
    });
    expect(() => restoreCheckpoint(models.snn, checkpoint.subarray(0, 99))).toThrow("truncated");
    expect(() => restoreCheckpoint(models.paper, checkpoint)).toThrow("another model");
  });
});
