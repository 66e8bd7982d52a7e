// The five promises, for every decoder in the table.
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { beforeAll, describe, expect, it } from "vitest";
import {
  type FitOptions,
  type MethodName,
  type Model,
  Pipeline,
  decodeModel,
  encodeModel,
  fit,
  planMemory,
} from "../../host/index.ts";
import { DECODERS } from "../../host/methods/index.ts";
import { mapArena } from "../../host/model/arena-map.ts";
import { OUTPUT_ONE } from "../../host/model/stages/decoder.ts";
import { STAGES } from "../../host/model/stages/index.ts";
import { sizeOf } from "../../host/model/tensor.ts";
import { ENGINES, MISSING, MODE_ADAPT, MODE_LEARN, Machine } from "../../host/runtime/machine.ts";
import { guarded, withWildState } from "../support/arena.ts";
import { onEachBuild, storedModels } from "./cases.ts";
import { mapCounts, mapTarget, simulate, velocityOf } from "../support/data.ts";
import { ci, long } from "../support/tiers.ts";

/** A method with no entry here is tested with its defaults. */
const VARIANTS: Partial<Record<MethodName, FitOptions[]>> = {
  fda: [
    { passes: 1, width: 8, lags: 5, followMeans: true },
    { passes: 1, size: "paper", width: 4, heads: 1, depth: 1, latents: 4, bits: 8 },
  ],
  snn: [
    { rule: "lean", hidden: [40, 24], passes: 3 },
    { rule: "paper", hidden: [40, 24], passes: 3 },
    { train: "bptt", hidden: [24, 16], passes: 6 },
  ],
  rpnt: [{ width: 16, depth: 1, lags: 5, taps: 2, passes: 1, sites: 2 }],
  pgplvm: [
    { latents: 1, starts: 2, passes: 1, target: "velocity" },
    { latents: 2, starts: 1, passes: 0, grid: 8, bits: 8 },
  ],
  poglm: [
    { latents: 3, passes: 1 },
    { latents: 2, passes: 1, scheme: "forward-self", bits: 8 },
  ],
  mrine: [{ width: 10, latents: 8, passes: 3 }],
};
const CASES = (Object.keys(DECODERS) as MethodName[]).flatMap((method) =>
  (VARIANTS[method] ?? [{}]).map((options) => ({ method, options })),
);

const BINS = 1200;
const targetAt = (velocity, column) =>
  [velocity[0], velocity[1], velocity[0] - velocity[1]][column % 3];

/** A stream with silence, saturation, gaps and wild targets in it. */
function streamOf(recording, outputs: number) {
  const { counts } = mapCounts(
    recording,
    (count, bin) => [count, 0, count, 1e6][Math.floor(bin / 130) % 4],
  );
  const targets = velocityOf(
    mapTarget(recording, outputs, (velocity, column, bin) => {
      if (bin % 97 < 5 || (bin + column) % 41 === 0) return NaN;
      return bin % 301 === 7 ? -1e30 : targetAt(velocity, column);
    }),
  );
  return { counts: counts.values, targets };
}

describe.each(storedModels("counts"))("$name", ({ model }) => {
  const { test } = simulate({ channels: model.input.channelNames.length });
  // One changed bin need not make a network this small fire at once, so several are tried.
  promises(
    ci,
    model.stages[0].method,
    () => model,
    streamOf(test, model.output.names.length),
    [60, 70, 80],
    "workspace" in model.output,
  );
});

ci.describe.each(CASES)("$method $options", ({ method, options }) => {
  // The sizes are odd, so that no row is a whole number of vectors.
  const simulated = simulate({ channels: 37 });
  const training = mapTarget(simulated.training, 3, targetAt);
  let model: Model;
  beforeAll(async () => {
    model = await fit(method, training, options);
  });

  promises(long, method, () => model, streamOf(simulated.test, 3));

  long.it("names the smallest budget that fits", async () => {
    const { message } = await fit(method, training, { ...options, budget: 100 }).catch(
      (error) => error,
    );
    const smallest = Number(/--budget (\d+)/.exec(message)?.[1]);
    expect(planMemory(await fit(method, training, { ...options, budget: smallest })).ramBytes).toBe(
      smallest,
    );
    await expect(fit(method, training, { ...options, budget: smallest - 1 })).rejects.toThrow(
      "smallest",
    );
  });

  long.it("fits the same bytes twice", async () => {
    expect(encodeModel(await fit(method, training, options))).toEqual(encodeModel(model));
  });
});

/** `checkedFrom` is the first tier that repeats them on bounds-checked kernels. */
function promises(
  checkedFrom,
  method,
  modelOf: () => Model,
  { counts, targets: allTargets },
  changedBins = [60],
  isCursor = false,
): void {
  const [channels, outputs] = [counts.length / BINS, allTargets.length / BINS];
  const targets = STAGES[method].learns && !isCursor ? allTargets : undefined;
  const run = (pipeline: Pipeline, start = 0, end = BINS) =>
    pipeline.process(
      counts.subarray(start * channels, end * channels),
      targets?.subarray(start * outputs, end * outputs),
    );
  let model: Model;
  let expected: Float64Array;
  let finalBytes: Uint8Array;

  beforeAll(async () => {
    model = modelOf();
    const pipeline = await Pipeline.load(model, { engine: "simd" });
    expected = run(pipeline);
    finalBytes = encodeModel(pipeline.save());
    expect(new Set(expected).size).toBeGreaterThan(BINS / 2);
  });

  /** Fills a block with the stream's bins as the ABI takes them. */
  function fillBlock(input: Int16Array, port: Int32Array, first: number, frames: number) {
    const { mean, deviation } = model.output;
    const { offset = 0, scale } = model.input;
    input.set(
      counts
        .subarray(first * channels, (first + frames) * channels)
        .map((count) => Math.min(Math.round((count + offset) * scale), 32767)),
    );
    targets?.subarray(first * outputs, (first + frames) * outputs).forEach((value, index) => {
      const score = Math.round(
        ((value - mean[index % outputs]) / deviation[index % outputs]) * OUTPUT_ONE,
      );
      port[index] = Number.isNaN(value) ? MISSING : Math.max(score, MISSING + 1);
    });
  }
  const mode = targets ? MODE_ADAPT | MODE_LEARN : MODE_ADAPT;

  onEachBuild(checkedFrom, ({ seeds, splits }) => {
    describe("fixed memory", () => {
      it.each(ENGINES)("writes only to its state, scratch and output on %s", async (engine) => {
        for (const subject of [model, withWildState(model, 1)]) {
          const { machine, firstStray } = await guarded(subject, 8, engine);
          for (let first = 0; first < BINS; first += 8) {
            fillBlock(machine.input, machine.targets, first, 8);
            expect(machine.process(8, mode)).toBe(8);
          }
          expect(firstStray()).toBe(-1);
        }
      });

      it("refuses a block larger than planned", async () => {
        const machine = await Machine.start(model.stages, mapArena(model.stages, 4), "simd");
        expect([machine.process(5, mode), machine.process(-1, mode)]).toEqual([-1, -1]);
      });

      it("runs in exactly its plan, and is refused one byte less", async () => {
        const { ramBytes } = planMemory(model);
        await expect(Pipeline.load(model, { budget: ramBytes })).resolves.toBeInstanceOf(Pipeline);
        await expect(Pipeline.load(model, { budget: ramBytes - 1 })).rejects.toThrow(
          new RegExp(`needs ${ramBytes} bytes.*${method} has .* To shrink`),
        );
      });
    });

    describe("same bits", () => {
      it("gives the same output and state on the scalar build", async () => {
        const pipeline = await Pipeline.load(model, { engine: "scalar" });
        expect(run(pipeline)).toEqual(expected);
        expect(encodeModel(pipeline.save())).toEqual(finalBytes);
      });

      it.each(seeds(2, 3, 4, 5))(
        "does so from wild state %i too, where sums saturate",
        async (seed) => {
          const [simd, scalar] = await Promise.all(
            ENGINES.map((engine) => Pipeline.load(withWildState(model, seed), { engine })),
          );
          expect(run(scalar, 0, 300)).toEqual(run(simd, 0, 300));
          expect(encodeModel(scalar.save())).toEqual(encodeModel(simd.save()));
        },
      );
    });

    describe("streaming", () => {
      it("gives the same for any block size and any cuts", async () => {
        const cuts = fc.uniqueArray(fc.integer({ min: 1, max: BINS - 1 }), { maxLength: 6 });
        const property = fc.asyncProperty(
          fc.integer({ min: 1, max: 300 }),
          cuts,
          async (block, inner) => {
            const pipeline = await Pipeline.load(model, { block });
            const edges = [0, ...inner.sort((one, other) => one - other), BINS];
            const pieces = edges
              .slice(1)
              .flatMap((end, index) => [...run(pipeline, edges[index], end)]);
            expect(Float64Array.from(pieces)).toEqual(expected);
            expect(encodeModel(pipeline.save())).toEqual(finalBytes);
          },
        );
        await fc.assert(property, splits(8));
      });

      it("is causal, with the delay that it declares", async () => {
        const delays = [];
        for (const bin of changedBins) {
          const changed = counts.slice().fill(6, bin * channels, (bin + 1) * channels);
          const pipeline = await Pipeline.load(model, { block: 256 });
          const firstDifference = pipeline
            .process(changed, targets)
            .findIndex((value, index) => value !== expected[index]);
          delays.push(Math.floor(firstDifference / model.output.names.length) - bin);
        }
        expect(Math.min(...delays)).toBe(planMemory(model).stages[0].delay);
      });

      it("counts the bounds that bite", async () => {
        const total = (pipeline: Pipeline) =>
          Object.values(pipeline.counters()).reduce((sum, count) => sum + count);
        const pipeline = await Pipeline.load(model);
        expect(total(pipeline)).toBe(0);
        pipeline.step(new Array(channels).fill(1e9));
        expect(total(pipeline)).toBeGreaterThanOrEqual(channels);
      });
    });

    describe("state is bytes", () => {
      it("resumes from a file on the other engine as if nothing had happened", async () => {
        let bytes = encodeModel(model);
        const pieces = [];
        const edges = [0, 1, 49, 50, 313, 777, BINS];
        for (let piece = 1; piece < edges.length; piece++) {
          const pipeline = await Pipeline.load(decodeModel(bytes), {
            engine: ENGINES[piece % 2],
            block: piece,
          });
          pieces.push(...run(pipeline, edges[piece - 1], edges[piece]));
          bytes = encodeModel(pipeline.save());
        }
        expect(Float64Array.from(pieces)).toEqual(expected);
        expect(bytes).toEqual(finalBytes);
      });
    });
  });

  describe("thin hosts", () => {
    it.each(ENGINES)(
      "needs only the arena's bytes and docs/abi.md on %s, whatever scratch holds",
      async (engine) => {
        const map = mapArena(model.stages, 1);
        const image = (await Machine.start(model.stages, map, engine)).arena;
        const memory = new WebAssembly.Memory({ initial: image.length / 65536 });
        const arena = new Uint8Array(memory.buffer);
        arena.set(image);
        const { instance } = await WebAssembly.instantiate(readFileSync(`build/${engine}.wasm`), {
          env: { memory },
        });
        const words = new Int32Array(memory.buffer);
        const [input, output, port] = [2, 3, 4].map((field) => words[words[field] / 4]);

        const results = [];
        for (let bin = 0; bin < BINS; bin++) {
          for (const { slot, address } of map.stages[0].slots.values()) {
            if (slot.role === "scratch") arena.fill(bin, address, address + sizeOf(slot));
          }
          fillBlock(
            new Int16Array(memory.buffer, input),
            targets ? new Int32Array(memory.buffer, port) : words,
            bin,
            1,
          );
          instance.exports.process(0, 1, mode);
          const { mean, deviation } = model.output;
          results.push(
            ...mean.map(
              (offset, index) => offset + (words[output / 4 + index] / 4096) * deviation[index],
            ),
          );
        }
        expect(Float64Array.from(results)).toEqual(expected);
      },
    );
  });
}
