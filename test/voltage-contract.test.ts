// The five promises, for every detector in the table, alone and before a decoder.
import { createHash } from "node:crypto";
import fc from "fast-check";
import { beforeAll, describe, expect, it } from "vitest";
import { VoltagePipeline, decodeModel, encodeModel, fit, planMemory } from "../host/index.ts";
import { DETECTORS } from "../host/methods/index.ts";
import { Random } from "../host/math/random.ts";
import { TRACE_NAMES } from "../host/model/ports.ts";
import { sizeOf } from "../host/model/tensor.ts";
import { ENGINES, MODE_ADAPT, MODE_FOLLOW } from "../host/runtime/machine.ts";
import { guarded, withWildState } from "./support/arena.ts";
import { reaching, tetrodes, wires } from "./support/arrays.ts";
import { record } from "./support/sorting.ts";

// A tetrode and a wire, at a rate that makes no bin a whole number of samples.
const [CHANNELS, RATE] = [5, 24_414.0625];
function sceneOf(seconds, seed) {
  const lone = wires(1).units.map((unit, index) => ({
    ...unit,
    snr: [20, 7, 10][index],
    firstChannel: 4,
  }));
  const units = [...tetrodes(1).units.slice(0, 2), ...lone];
  return reaching(wires(CHANNELS, { sampleRate: RATE, seconds, seed, units }));
}
const training = record(sceneOf(8, 1)).voltage;
const OPTIONS = { notch: 50 };
const CHAINS = {
  "hmm+snn": { hidden: [16, 8], passes: 1 },
  "threshold+kalman": { reference: "average" },
  "gcsc+hmm+kalman": {},
};
/** A chain that cleans and then sorts waits for both. */
const delayMsMaxOf = (method) => (method.startsWith("gcsc+") ? 10 : 5);

// Spikes, then a rail, a gap, and noise at full scale.
const { samples } = record(sceneOf(1.5, 2));
const FRAMES = samples.length / CHANNELS;
const random = new Random(3);
samples
  .fill(32767, 15_000 * CHANNELS, 15_500 * CHANNELS)
  .fill(0, 20_000 * CHANNELS, 20_100 * CHANNELS);
for (let at = 25_000 * CHANNELS; at < 26_000 * CHANNELS; at++) samples[at] = random.below(65_536);
const framesOf = (start, end) => samples.subarray(start * CHANNELS, end * CHANNELS);

/** Traces are compared by digest, which is far quicker. */
function joined(pieces) {
  const digestOf = (name) =>
    pieces.reduce((hash, { traces }) => hash.update(traces?.[name] ?? ""), createHash("sha256"));
  return {
    spikes: pieces.flatMap(({ spikes }) => spikes),
    values: pieces.flatMap(({ values }) => values),
    traces: TRACE_NAMES.map((name) => digestOf(name).digest("hex")),
  };
}

describe.each([...Object.keys(DETECTORS), ...Object.keys(CHAINS)])("%s", (method) => {
  const options = { ...OPTIONS, ...CHAINS[method] };
  const load = (subject, more = {}) => VoltagePipeline.load(subject, { learn: true, ...more });
  let model;
  let expected;
  let finalBytes;

  beforeAll(async () => {
    model = await fit(method, training, options);
    const pipeline = await load(model, { engine: "simd" });
    expected = joined([pipeline.push(samples)]);
    finalBytes = encodeModel(pipeline.save());
    expect(expected.spikes.length).toBeGreaterThan(100);
    expect(expected.values.length > 50).toBe(method in CHAINS);
  });

  describe("fixed memory", () => {
    it.each(ENGINES)("writes only to its state, scratch and ports on %s", async (engine) => {
      for (const subject of [model, ...[1, 2, 3].map((seed) => withWildState(model, seed))]) {
        const { machine, firstStray } = await guarded(subject, 100, engine);
        for (let first = subject === model ? 0 : 24_000; first < 30_000; first += 100) {
          machine.input.set(framesOf(first, first + 100));
          machine.process(100, MODE_ADAPT | MODE_FOLLOW);
        }
        expect(firstStray()).toBe(-1);
      }
    });

    it("keeps nothing in scratch", async () => {
      const { machine, map } = await guarded(model, 100, "simd");
      const scratch = map.stages
        .flatMap(({ slots }) => [...slots.values()])
        .filter(({ slot }) => slot.role === "scratch");
      for (let first = 0; first < FRAMES; first += 100) {
        for (const { slot, address } of scratch)
          machine.arena.fill(first, address, address + sizeOf(slot));
        machine.input.set(framesOf(first, first + 100));
        machine.process(Math.min(FRAMES - first, 100), MODE_ADAPT | MODE_FOLLOW);
      }
      const stages = model.stages.map((stage, index) => ({
        ...stage,
        tensors: machine.tensors(index),
      }));
      expect(encodeModel({ ...model, stages })).toEqual(finalBytes);
    });

    it("runs in exactly its plan, and is refused one byte less", async () => {
      const { ramBytes } = planMemory(model);
      await expect(load(model, { budget: ramBytes })).resolves.toBeInstanceOf(VoltagePipeline);
      await expect(load(model, { budget: ramBytes - 1 })).rejects.toThrow(
        `needs ${ramBytes} bytes`,
      );
    });

    it("names the smallest budget that fits", async () => {
      const { message } = await fit(method, training, { ...options, budget: 100 }).catch(
        (error) => error,
      );
      const smallest = Number(/--budget (\d+)/.exec(message)?.[1]);
      const small = await fit(method, training, { ...options, budget: smallest });
      expect(planMemory(small).ramBytes).toBe(smallest);
      const { machine, firstStray } = await guarded(withWildState(small, 1), 5000, "simd");
      machine.input.set(framesOf(22_000, 27_000));
      machine.process(5000, MODE_ADAPT | MODE_FOLLOW);
      expect(firstStray()).toBe(-1);
    });
  });

  describe("same bits", () => {
    it("gives the same output and state on the scalar build", async () => {
      const pipeline = await load(model, { engine: "scalar" });
      expect(joined([pipeline.push(samples)])).toEqual(expected);
      expect(encodeModel(pipeline.save())).toEqual(finalBytes);
    });

    it.each([4, 5, 6, 7])("does so from wild state %i too, and stays valid", async (seed) => {
      const [simd, scalar] = await Promise.all(
        ENGINES.map((engine) => load(withWildState(model, seed), { engine })),
      );
      for (const [start, end] of [
        [0, 30],
        [30, 100],
        [24_000, 28_000],
      ]) {
        const frames = framesOf(start, end);
        expect(joined([scalar.push(frames)])).toEqual(joined([simd.push(frames)]));
        expect(decodeModel(encodeModel(scalar.save()))).toEqual(simd.save());
      }
    });
  });

  describe("streaming", () => {
    it("loses and doubles nothing, for any block size and any cuts", async () => {
      const cuts = fc.uniqueArray(fc.integer({ min: 1, max: FRAMES - 1 }), { maxLength: 40 });
      const property = fc.asyncProperty(
        fc.integer({ min: 1, max: 700 }),
        cuts,
        async (block, inner) => {
          const pipeline = await load(model, { block });
          const edges = [0, ...inner.sort((one, other) => one - other), FRAMES];
          expect(
            joined(edges.slice(1).map((end, index) => pipeline.push(framesOf(edges[index], end)))),
          ).toEqual(expected);
          expect(encodeModel(pipeline.save())).toEqual(finalBytes);
        },
      );
      await fc.assert(property, { seed: 1, numRuns: 6 });
    });

    it("reports each spike within its declared delay, of a few milliseconds", async () => {
      const pipeline = await load(model);
      const delays = [];
      for (let frame = 0; frame < FRAMES; frame++)
        delays.push(
          ...pipeline.push(framesOf(frame, frame + 1)).spikes.map(({ sample }) => frame - sample),
        );
      expect(Math.max(...delays)).toBe(pipeline.delay);
      expect((1000 * pipeline.delay) / RATE).toBeLessThanOrEqual(delayMsMaxOf(method));
    });

    it("counts the bounds that bite", async () => {
      const counters = (await load(decodeModel(finalBytes))).counters();
      expect(counters["frontend.railed"]).toBeGreaterThanOrEqual(500 * CHANNELS);
      expect(counters["frontend.whitening.blanked"]).toBeGreaterThan(500 * CHANNELS);
      expect(counters["frontend.clipped"]).toBeGreaterThan(0);
    });
  });

  it("resumes from a file on the other engine as if nothing had happened", async () => {
    let bytes = encodeModel(model);
    const pieces = [];
    const edges = [
      0,
      1,
      ...expected.spikes.slice(20, 26).map(({ sample }) => sample + 90),
      15_200,
      25_500,
      FRAMES,
    ];
    for (let piece = 1; piece < edges.length; piece++) {
      const pipeline = await load(decodeModel(bytes), {
        engine: ENGINES[piece % 2],
        block: 7 * piece,
      });
      const start = edges[piece - 1];
      const { spikes, ...rest } = pipeline.push(framesOf(start, edges[piece]));
      pieces.push({
        spikes: spikes.map((spike) => ({ ...spike, sample: start + spike.sample })),
        ...rest,
      });
      bytes = encodeModel(pipeline.save());
    }
    expect(joined(pieces)).toEqual(expected);
    expect(bytes).toEqual(finalBytes);
  });
});
