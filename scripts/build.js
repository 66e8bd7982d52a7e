// Compiles the kernels, embeds them and the pages in modules, and bundles the library and the command.
import { chmod, rm, writeFile } from "node:fs/promises";
import { build } from "esbuild";
import { compile, compileKernels } from "./kernels.js";

/** @type {(name: string, value: unknown) => Promise<void>} */
function embed(name, value) {
  return writeFile(`build/${name}.js`, `export default ${JSON.stringify(value)};\n`);
}

await embed("kernels", {
  simd: await compileKernels("simd"),
  scalar: await compileKernels("scalar"),
});
await embed("host-kernels", (await compile("assembly/host.ts", "host")).toString("base64"));

for (const [name, entry] of [
  ["page", "host/evaluate/reports/page/main.ts"],
  ["dashboard", "host/station/dashboard/main.ts"],
]) {
  const { outputFiles } = await build({
    entryPoints: [entry],
    outdir: `build/${name}`,
    write: false,
    bundle: true,
    minify: true,
    banner: { js: "/* Includes uPlot, (c) Leon Sorokin, MIT licence. */" },
  });
  const [script, style] = outputFiles.map(({ text }) => text);
  await embed(name, { script, style });
}

await rm("dist", { recursive: true, force: true });
await build({
  entryPoints: {
    index: "host/index.ts",
    runtime: "host/runtime/index.ts",
    station: "host/station/index.ts",
    cli: "host/cli/main.ts",
    "run-worker": "host/run/threads/run-worker.ts",
    "fit-worker": "host/methods/sorters/sorting/fit-worker.ts",
  },
  outdir: "dist",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  // All that the runtime uses is bundled, so that a browser can load it as it is.
  external: [
    "@jax-js/jax",
    "aedes",
    "better-sqlite3",
    "commander",
    "h5wasm",
    "ml-matrix",
    "mqtt",
    "prom-client",
    "tinypool",
    "yazl",
  ],
  logLevel: "warning",
});
await chmod("dist/cli.js", 0o755);

// What only `export` reads.
await writeFile("dist/c-kernels.json", JSON.stringify(await compileKernels("c")));
await build({
  entryPoints: ["firmware-sim/pi/main.ts"],
  outfile: "dist/pi.mjs",
  bundle: true,
  minify: true,
  conditions: ["pi"],
  // Optional parts of a WebSocket client, which it does not use, and HDF5, which is large.
  external: ["bufferutil", "utf-8-validate", "h5wasm"],
  format: "esm",
  platform: "node",
  // Raspberry Pi OS 12 installs this.
  target: "node18",
  banner: { js: 'const require = (await import("node:module")).createRequire(import.meta.url);' },
  logLevel: "warning",
});
