// Adds the method in support/toy to a copy of the source, as docs/architecture.md says to, and uses it.
import { execFile, spawnSync } from "node:child_process";
import { appendFileSync, cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { promisify } from "node:util";
import ts from "typescript";
import { beforeAll, expect, it } from "vitest";
import { openOutput } from "../../host/index.ts";
import { rowOf } from "../../host/io/recording.ts";
import { saveNpz, scratchFolder, simulate } from "../support/data.ts";

const SOURCES = [
  "assembly",
  "host",
  "firmware-sim",
  "scripts",
  "models",
  "asconfig.json",
  "package.json",
  "package-lock.json",
  "tsconfig.json",
];
const LINES = {
  "assembly/stages.ts": 'export { runToy } from "./decoders/toy/toy";',
  "host/model/stages/table.ts": 'export { toy } from "./toy.ts";',
  "host/methods/table.ts": 'export { toy } from "./decoders/toy/toy.ts";',
};
const CASE = "case 200: return stages.runToy(stage, frames);";
const USER = `
  import { type FitOptions, type Recording, type Voltage, fit } from "./host/index.ts";
  declare const counts: Recording, voltage: Voltage;
  export type Options = FitOptions;
  (await fit("toy", counts, { toyGain: 3 })).input.binSeconds satisfies number;
  (await fit("threshold+toy", voltage)).input.sampleRate satisfies number;
  // @ts-expect-error
  await fit("toy", counts, { toyGain: "3" });
  // @ts-expect-error
  await fit("toy+snn", voltage);`;

const path = scratchFolder();
const { training } = simulate({ channels: 10, seconds: 10 });
let program: ts.Program;
let typeErrors: string[];

function spikelet(...args: string[]) {
  return spawnSync(process.execPath, ["dist/cli.js", ...args], { cwd: path(), encoding: "utf8" });
}

beforeAll(async () => {
  for (const source of SOURCES) cpSync(source, path(source), { recursive: true });
  symlinkSync(resolve("node_modules"), path("node_modules"));
  cpSync("test/support/toy", path(), { recursive: true, force: false, errorOnExist: true });
  for (const [table, line] of Object.entries(LINES)) appendFileSync(path(table), `${line}\n`);
  const table = path("assembly/methods.ts");
  writeFileSync(table, readFileSync(table, "utf8").replace("default:", `${CASE}\ndefault:`));

  const building = promisify(execFile)(process.execPath, ["scripts/build.js", "--no-types"], {
    cwd: path(),
  });
  writeFileSync(path("user.ts"), USER);
  const { compilerOptions } = JSON.parse(readFileSync("tsconfig.json", "utf8"));
  const { options } = ts.convertCompilerOptionsFromJson(compilerOptions, path());
  program = ts.createProgram([path("user.ts"), path("host/cli/main.ts")], options);
  typeErrors = ts
    .getPreEmitDiagnostics(program)
    .map(
      ({ file, messageText }) =>
        `${file?.fileName}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`,
    );
  await building;

  saveNpz(path("counts.npz"), training);
  const { status, stderr } = spikelet(
    "fit",
    "toy",
    "counts.npz",
    "--toy-gain",
    "32",
    "-o",
    "toy.spikelet",
    "--report",
    "toy.html",
  );
  expect(status, stderr).toBe(0);
}, 600_000);

it("gives its name, its chains and its option their types", () => {
  expect(typeErrors).toEqual([]);
});

it("shows an editor the comment on its option, as on every other", () => {
  const checker = program.getTypeChecker();
  const [exported] = checker.getExportsOfModule(
    checker.getSymbolAtLocation(program.getSourceFile(path("user.ts"))),
  );
  const comments = checker
    .getDeclaredTypeOfSymbol(exported)
    .getProperties()
    .map((own) => [own.name, ts.displayPartsToString(own.getDocumentationComment(checker))]);
  expect(comments).toContainEqual(["toyGain", "toy: what the total count is multiplied by."]);
  expect(comments.filter(([, text]) => text === "")).toEqual([["onProgress", ""]]);
});

it("has help, and checks its flag", () => {
  expect(spikelet("help", "fit").stdout).toMatch(/toy +adds up the counts/);
  expect(spikelet("help", "fit", "toy").stdout.replace(/\s+/g, " ")).toContain(
    "--toy-gain <number> what the total count is multiplied by (a whole number from 1 to 64)",
  );
  const refusal = (method: string, gain: string) =>
    spikelet("fit", method, "counts.npz", "--toy-gain", gain, "-o", "no.spikelet").stderr;
  expect(refusal("toy", "65")).toContain("--toy-gain takes a whole number from 1 to 64, not 65.");
  expect(refusal("kalman", "2")).toContain("--toy-gain is an option of toy, not of kalman.");
});

it("has a report", () => {
  expect(readFileSync(path("toy.html"), "utf8")).toContain("Decoder fit (toy)");
});

it.each(["simd", "scalar"])("runs its kernel with that option on the %s engine", async (engine) => {
  const { status, stderr } = spikelet(
    "run",
    "toy.spikelet",
    "counts.npz",
    "--engine",
    engine,
    "-o",
    "out.csv",
  );
  expect(status, stderr).toBe(0);
  const { values } = await openOutput(path("out.csv"));
  const { decodeModel } = await import(path("dist/runtime.js"));
  const { mean, deviation } = decodeModel(readFileSync(path("toy.spikelet"))).output;
  expect(values.length).toBe(training.counts.length);
  for (let bin = 0; bin < values.length; bin++) {
    const total = rowOf(training.counts, bin).reduce((sum, count) => sum + count, 0);
    expect((rowOf(values, bin)[0] - mean[0]) / deviation[0]).toBeCloseTo((32 * total) / 4096, 3);
  }
});

it("is costed for a device by its own stage", () => {
  const { stdout } = spikelet(
    "bench",
    "toy.spikelet",
    "--device",
    "nrf52840",
    "--modelled",
    "--json",
  );
  expect(stdout).toMatch(/"mean_instructions":\{"value":70,"basis":"modelled"/);
});
