// What each target's folder holds.
import { chmodSync, cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import kernels from "#kernels";
import { packagePath } from "../../io/files/package.ts";
import { inTemporaryFolder } from "../../io/files/temporary.ts";
import { encodeModel } from "../../model/file.ts";
import type { Model } from "../../model/model.ts";
import { outputLagOf } from "../../runtime/eeg-pipeline.ts";
import { kernelsSource } from "./c-kernels.ts";
import { modelHeader, modelSource } from "./c-model.ts";
import { type Linked, buildFirmware, checkFitsBoard } from "./firmware.ts";
import { imageOf } from "./image.ts";
import { requireTools } from "./tools.ts";
import { trim } from "./trim.ts";

/** Each fills an empty folder. */
export const TARGETS = { wasm: writeWasm, pi: writePi, c: writeC, "cortex-m4": writeCortexM4 };
export type Target = keyof typeof TARGETS;

function fill(folder: string, template: string, files: Record<string, string | Uint8Array>): void {
  const filter = (path: string): boolean => !/\.ts$|__pycache__/.test(path);
  cpSync(packagePath("firmware-sim", template), folder, { recursive: true, filter });
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
}

async function writeWasm(model: Model, folder: string): Promise<undefined> {
  const { map, places, constants, checkpoint } = imageOf(model);
  const { input, output } = model;
  const amplitudeScales = "units" in output ? output.units.map((unit) => unit.amplitudeScale) : [];
  const description = {
    ...places,
    arenaBytes: map.bytes,
    outputLag: outputLagOf(model),
    takes: input,
    gives: { ...output, units: undefined, amplitudeScales },
  };
  fill(folder, "wasmtime", {
    "pipeline.wasm": Buffer.from(trim(kernels.simd, model).code, "base64"),
    "pipeline.json": JSON.stringify(description),
    "constants.bin": constants,
    "first.checkpoint": checkpoint,
    "model.spikelet": encodeModel(model),
  });
  chmodSync(join(folder, "run.py"), 0o755);
}

async function writePi(model: Model, folder: string): Promise<undefined> {
  const trimmed = { simd: trim(kernels.simd, model), scalar: trim(kernels.scalar, model) };
  const bundle = readFileSync(packagePath("dist/pi.mjs"), "utf8");
  fill(folder, "pi", {
    "spikelet.mjs": `const EXPORTED_KERNELS = ${JSON.stringify(trimmed)};\n${bundle}`,
    "model.spikelet": encodeModel(model),
  });
}

async function writeC(model: Model, folder: string): Promise<undefined> {
  requireTools("wasm2c");
  const image = imageOf(model);
  fill(folder, "c", {
    "spikelet_kernels.c": await inTemporaryFolder((work) => kernelsSource(model, work)),
    "spikelet_model.h": modelHeader(model, image),
    "spikelet_model.c": modelSource(model, image),
  });
}

async function writeCortexM4(model: Model, folder: string): Promise<Linked> {
  checkFitsBoard(model);
  requireTools("wasm2c", "make", "arm-none-eabi-gcc");
  await writeC(model, folder);
  rmSync(join(folder, "main.c"));
  const library = readFileSync(join(folder, "README.md"));
  fill(folder, "cortex-m4", { "library.md": library });
  return buildFirmware(folder);
}
