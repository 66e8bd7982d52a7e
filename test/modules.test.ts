// What the compiled modules and bundles may contain.
import { readFileSync } from "node:fs";
import binaryen from "assemblyscript/binaryen";
import { build } from "esbuild";
import { describe, expect, it } from "vitest";
import { ENGINES } from "../host/runtime/machine.ts";

const CODE_BYTES_MAX = 37 * 1024;

describe.each(ENGINES)("the %s module", (engine) => {
  const bytes = readFileSync(`build/${engine}.wasm`);
  const text = binaryen.readBinary(bytes).emitText();

  it("imports only its memory and exports only the ABI", () => {
    const module = new WebAssembly.Module(bytes);
    expect(WebAssembly.Module.imports(module)).toEqual([
      { module: "env", name: "memory", kind: "memory" },
    ]);
    expect(WebAssembly.Module.exports(module).map(({ name }) => name)).toEqual([
      "abiVersion",
      "process",
    ]);
  });

  it("has no state of its own, cannot grow, and uses no float", () => {
    expect(text).toMatch(/i32\.load16_s/);
    expect(text).not.toMatch(
      /\((global|data|table|start) |memory\.grow|call_indirect|\bf(32|64)|relaxed/,
    );
  });

  it("uses SIMD only in the SIMD build", () => {
    expect(text.includes("v128")).toBe(engine === "simd");
  });

  it("has no recursion", () => {
    const bodies = text.split(/\n \(func /).slice(1);
    const calls = new Map(
      bodies.map((body) => [
        body.split(/\s/)[0],
        [...body.matchAll(/\(call (\$[^\s)]+)/g)].map((match) => match[1]),
      ]),
    );
    const depthOf = (name: string, path: string[]): number => {
      expect(path).not.toContain(name);
      return (
        1 +
        Math.max(
          0,
          ...[...new Set(calls.get(name))].map((callee) => depthOf(callee, [...path, name])),
        )
      );
    };
    expect(Math.max(...[...calls.keys()].map((name) => depthOf(name, [])))).toBeGreaterThan(2);
  });

  it("stays small", () => {
    expect(bytes.length).toBeLessThanOrEqual(CODE_BYTES_MAX);
  });
});

describe("the bundles", () => {
  it("keep Node, fitting and file readers out of the runtime", async () => {
    const { metafile, outputFiles } = await build({
      entryPoints: ["dist/runtime.js"],
      bundle: true,
      write: false,
      metafile: true,
      platform: "browser",
      format: "esm",
    });
    expect(Object.keys(metafile.inputs).filter((path) => !path.startsWith("dist/"))).toEqual([]);
    expect(outputFiles[0].text).not.toMatch(
      /\b(createDataset|openRecording|process\.(env|stdout)|Buffer\.)/,
    );
  });

  it("export what docs/library.md describes, and nothing else", async () => {
    const runtime = [
      "InputError",
      "Pipeline",
      "VoltagePipeline",
      "applyPatch",
      "decodeModel",
      "encodeCheckpoint",
      "encodeModel",
      "planMemory",
      "restoreCheckpoint",
    ];
    const tooling = [
      "adapt",
      "assess",
      "benchmark",
      "connectDevice",
      "convert",
      "decode",
      "decodeVoltage",
      "exportModel",
      "externalEngine",
      "fit",
      "fitReport",
      "forward",
      "inUnitsOf",
      "loadDevice",
      "loadModel",
      "openOutput",
      "openRecording",
      "openSpikes",
      "openTruth",
      "openVoltage",
      "saveModel",
      "score",
      "scoreReport",
      "scoreSpikes",
      "selectRange",
      "selectVoltage",
      "simulate",
      "simulationReport",
      "sort",
      "threadedEngine",
      "trace",
      "voltageOf",
    ];
    expect(Object.keys(await import("../dist/runtime.js")).sort()).toEqual(runtime);
    expect(Object.keys(await import("../dist/index.js")).sort()).toEqual(
      [...runtime, ...tooling].sort(),
    );
    const station = ["Access", "control", "startStation"];
    expect(Object.keys(await import("../dist/station.js")).sort()).toEqual(station);
    const manual = readFileSync("docs/library.md", "utf8");
    expect(
      [...runtime, ...tooling, ...station].filter((name) => !manual.includes(`\`${name}`)),
    ).toEqual([]);
  });
});
