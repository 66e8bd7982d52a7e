// Compiles the kernels, and notes which functions each stage needs.
import { readFile, writeFile } from "node:fs/promises";
import { Buffer } from "node:buffer";
import process from "node:process";
import asc from "assemblyscript/asc";
import binaryen from "assemblyscript/binaryen";

/** @type {(entry: string, target: string) => Promise<Buffer>} */
export async function compile(entry, target) {
  const { error } = await asc.main([entry, "--target", target], { stderr: process.stderr });
  if (error) process.exit(1);
  return readFile(`build/${target}.wasm`);
}

/**
 * V8 inlines no WASM function, and the compiler only the shortest. Where SIMD runs, a tenth more code is cheap.
 * @type {(module: binaryen.Module) => void}
 */
function inlineMore(module) {
  const { SIMD128, BulkMemory, BulkMemoryOpt, SignExt, NontrappingFPToInt } = binaryen.Features;
  module.setFeatures(SIMD128 | BulkMemory | BulkMemoryOpt | SignExt | NontrappingFPToInt);
  binaryen.setOptimizeLevel(3);
  binaryen.setShrinkLevel(0);
  binaryen.setFlexibleInlineMaxSize(120);
  binaryen.setOneCallerInlineMaxSize(400);
  binaryen.setAllowInliningFunctionsWithLoops(true);
  module.runPasses(["inlining-optimizing"]);
}

/** The kernels that only the host calls, in base64. */
export async function compileHostKernels() {
  const module = binaryen.readBinary(await compile("assembly/host.ts", "host"));
  inlineMore(module);
  return Buffer.from(module.emitBinary()).toString("base64");
}

/**
 * One build in base64. `needs` has the indices of the bodies that each stage reaches, and under
 * `abi` those that every pipeline does.
 * @type {(target: string) => Promise<{ code: string, needs: Record<string, number[]> }>}
 */
export async function compileKernels(target) {
  const module = binaryen.readBinary(await compile("assembly/index.ts", target));
  if (target === "simd") inlineMore(module);
  module.setFeatures(binaryen.Features.All);
  const bodies = module
    .emitText()
    .split(/\n \(func /)
    .slice(1);
  const names = bodies.map((body) => body.split(/\s/)[0]);
  const roots = Array.from({ length: module.getNumExports() }, (_, index) => {
    const { name, value } = binaryen.getExportInfo(module.getExportByIndex(index));
    return { name, index: names.indexOf(`$${value}`) };
  });
  const stages = roots.filter(({ name }) => name.startsWith("run"));

  /** @type {(starts: number[]) => number[]} */
  const reach = (starts) => {
    const seen = new Set(starts);
    for (const index of seen) {
      for (const [, name] of bodies[index].matchAll(/\(call (\$[^\s)]+)/g)) {
        const callee = names.indexOf(name);
        if (callee >= 0 && !stages.some((stage) => stage.index === callee)) seen.add(callee);
      }
    }
    return [...seen];
  };
  const needs = Object.fromEntries(
    stages.map(({ name, index }) => [name.slice("run".length).toLowerCase(), reach([index])]),
  );
  // A stage's short entry is inlined into `process`, which then calls that stage's functions itself.
  const owned = new Set(Object.values(needs).flat());
  const entries = roots.filter((root) => !stages.includes(root)).map(({ index }) => index);
  needs.abi = reach(entries).filter((index) => !owned.has(index));

  for (const { name } of stages) module.removeExport(name);
  // The C that comes from this build is read by people, so it keeps its names.
  binaryen.setDebugInfo(target === "c");
  const code = Buffer.from(module.emitBinary());
  await writeFile(`build/${target}.wasm`, code);
  return { code: code.toString("base64"), needs };
}
