// The five promises, for every detector in the table, alone and before a decoder, and every restorer.
import { createHash } from "node:crypto";
import fc from "fast-check";
import { beforeAll, describe, expect, it } from "vitest";
import { VoltagePipeline, decodeModel, encodeModel, fit, planMemory } from "../../host/index.ts";
import { DETECTORS, methodsThat } from "../../host/methods/index.ts";
import { Random } from "../../host/math/random.ts";
import { methodOf } from "../../host/model/model.ts";
import { TRACE_NAMES } from "../../host/model/ports.ts";
import { sizeOf } from "../../host/model/tensor.ts";
import { ENGINES, MODE_ADAPT, MODE_FOLLOW } from "../../host/runtime/machine.ts";
import { convertSamples } from "../../host/runtime/voltage-port.ts";
import { guarded, withWildState } from "../support/arena.ts";
import { reaching, tetrodes, wires } from "../support/arrays.ts";
import { bursting, coarsely } from "../support/bursts.ts";
import { onEachBuild, storedModels } from "./cases.ts";
import { record } from "../support/sorting.ts";
import { ci, long } from "../support/tiers.ts";

// A tetrode and a wire, at a rate that makes no bin a whole number of samples.
const RESTORERS = methodsThat(({ role }) => role === "restorer");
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
const OPTIONS = { notch: 50 };
const CHAINS = {
  "hmm+snn": { hidden: [16, 8], passes: 1 },
  "threshold+kalman": { reference: "average" },
  "gcsc+hmm+kalman": {},
};
/** A chain that cleans and then sorts waits for both. */
const delayMsMaxOf = (method) => (method.startsWith("gcsc+") ? 10 : 5);

/** Adds a rail, a gap, and noise at full scale. */
function withFaults(clean, { offsets: { length: channels }, scale }) {
  const random = new Random(3);
  const samples = (scale === 1 ? Int16Array : Float32Array).from(clean);
  samples
    .fill(32767 / scale, 15_000 * channels, 15_500 * channels)
    .fill(0, 20_000 * channels, 20_100 * channels);
  for (let at = 25_000 * channels; at < 26_000 * channels; at++)
    samples[at] = ((random.below(65_536) << 16) >> 16) / scale;
  return samples;
}

/** The model's own waveforms, if it has any, in noise of its own level. */
function imitated({ input: { noise }, output: { units } }) {
  const random = new Random(2);
  const samples = new Int16Array(30_000 * noise.length).map(
    (_, at) => noise[at % noise.length] * random.normal(),
  );
  for (let spike = 0; spike < 100 * units.length + 50 && units.length > 0; spike++) {
    const { waveform, channels } = units[spike % units.length];
    const start = random.below(30_000);
    waveform.forEach((trace, row) =>
      trace.forEach((value, at) => (samples[(start + at) * noise.length + channels[row]] += value)),
    );
  }
  return samples;
}

/** Fills a machine's input with the frames from one on. */
function feed(machine, { input }, samples, first: number): void {
  convertSamples(machine.input, samples, first * input.offsets.length, machine.input.length, input);
}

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

describe.each(storedModels("voltage"))("$name", ({ model }) => {
  promises(ci, methodOf(model), () => model, imitated(model));
});

ci.describe.each([...Object.keys(DETECTORS), ...Object.keys(CHAINS)])("%s", (method) => {
  const [training, test] = [sceneOf(8, 1), sceneOf(1.5, 2)].map(record);
  fitted(method, training.voltage, { ...OPTIONS, ...CHAINS[method] }, test.samples);
});

ci.describe.each(RESTORERS)("%s", (method) => {
  const { training, test } = coarsely(
    bursting({ seconds: 4, seed: 1, channels: 3 }),
    3,
    "mid-tread",
  );
  fitted(method, training.voltage, { depth: 2 }, test.centres);
});

function fitted(method, training, options, clean): void {
  let model;
  beforeAll(async () => {
    model = await fit(method, training, options);
  });

  promises(long, method, () => model, clean);

  long.describe("at the smallest budget that a refusal names", () => {
    let smallest;
    let small;
    beforeAll(async () => {
      const { message } = await fit(method, training, { ...options, budget: 100 }).catch(
        (error) => error,
      );
      smallest = Number(/--budget (\d+)/.exec(message)?.[1]);
      small = await fit(method, training, { ...options, budget: smallest });
    });

    it("fits exactly", () => expect(planMemory(small).ramBytes).toBe(smallest));

    onEachBuild(long, () => {
      it("keeps to its own memory", async () => {
        const { machine, firstStray } = await guarded(withWildState(small, 1), 5000, "simd");
        feed(machine, small, withFaults(clean, small.input), 22_000);
        machine.process(5000, MODE_ADAPT | MODE_FOLLOW);
        expect(firstStray()).toBe(-1);
      });
    });
  });
}

/** `checkedFrom` is the first tier that repeats them on bounds-checked kernels. */
function promises(checkedFrom, method, modelOf, clean): void {
  const framesOf = (start, end) => samples.subarray(start * channels, end * channels);
  const isRestorer = RESTORERS.includes(method);
  const load = (subject, more = {}) => VoltagePipeline.load(subject, { learn: true, ...more });
  let [model, samples, channels, frameCount, expected, finalBytes] = [];

  beforeAll(async () => {
    model = modelOf();
    samples = withFaults(clean, model.input);
    channels = model.input.offsets.length;
    frameCount = samples.length / channels;
    const pipeline = await load(model, { engine: "simd" });
    const decisions = pipeline.push(samples);
    expected = joined([decisions]);
    finalBytes = encodeModel(pipeline.save());
    const found = isRestorer ? new Set(decisions.traces.restored).size : expected.spikes.length;
    expect(found).toBeGreaterThan(100);
    expect(expected.values.length > 50).toBe(model.output.kind === "values");
  });

  onEachBuild(checkedFrom, ({ seeds, splits }) => {
    describe("fixed memory", () => {
      it.each(ENGINES)("writes only to its state, scratch and ports on %s", async (engine) => {
        for (const subject of [
          model,
          ...seeds(1, 2, 3).map((seed) => withWildState(model, seed)),
        ]) {
          const { machine, firstStray } = await guarded(subject, 100, engine);
          for (let first = subject === model ? 0 : 24_000; first < 30_000; first += 100) {
            feed(machine, model, samples, first);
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
        for (let first = 0; first < frameCount; first += 100) {
          for (const { slot, address } of scratch)
            machine.arena.fill(first, address, address + sizeOf(slot));
          feed(machine, model, samples, first);
          machine.process(Math.min(frameCount - first, 100), MODE_ADAPT | MODE_FOLLOW);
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
    });

    describe("same bits", () => {
      it("gives the same output and state on the scalar build", async () => {
        const pipeline = await load(model, { engine: "scalar" });
        expect(joined([pipeline.push(samples)])).toEqual(expected);
        expect(encodeModel(pipeline.save())).toEqual(finalBytes);
      });

      it.each(seeds(4, 5, 6, 7))(
        "does so from wild state %i too, and stays valid",
        async (seed) => {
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
        },
      );
    });

    describe("streaming", () => {
      it("loses and doubles nothing, for any block size and any cuts", async () => {
        const cuts = fc.uniqueArray(fc.integer({ min: 1, max: frameCount - 1 }), { maxLength: 40 });
        const property = fc.asyncProperty(
          fc.integer({ min: 1, max: 700 }),
          cuts,
          async (block, inner) => {
            const pipeline = await load(model, { block });
            const edges = [0, ...inner.sort((one, other) => one - other), frameCount];
            expect(
              joined(
                edges.slice(1).map((end, index) => pipeline.push(framesOf(edges[index], end))),
              ),
            ).toEqual(expected);
            expect(encodeModel(pipeline.save())).toEqual(finalBytes);
          },
        );
        await fc.assert(property, splits(6));
      });

      if (isRestorer)
        it("gives each sample within its declared delay", async () => {
          const pipeline = await load(model);
          const delays = [];
          for (let frame = 0; frame < 3000; frame++) {
            const { start, length } = pipeline.push(framesOf(frame, frame + 1)).traces;
            if (length > 0) delays.push(frame - start);
          }
          expect(Math.max(...delays)).toBe(pipeline.delay);
        });
      else
        it("reports each spike within its declared delay, of a few milliseconds", async () => {
          const pipeline = await load(model);
          const delays = [];
          for (let frame = 0; frame < frameCount; frame++)
            delays.push(
              ...pipeline
                .push(framesOf(frame, frame + 1))
                .spikes.map(({ sample }) => frame - sample),
            );
          expect(Math.max(...delays)).toBe(pipeline.delay);
          expect((1000 * pipeline.delay) / model.input.sampleRate).toBeLessThanOrEqual(
            delayMsMaxOf(method),
          );
        });

      it("counts the bounds that bite", async () => {
        const counters = (await load(decodeModel(finalBytes))).counters();
        if (model.stages[0].method === "highpass")
          return expect(counters["highpass.blanked"]).toBeGreaterThan(500 * channels);
        expect(counters["frontend.railed"]).toBeGreaterThanOrEqual(500 * channels);
        // A restorer takes the samples as they came, so its front end whitens nothing.
        if (isRestorer) return;
        expect(counters["frontend.whitening.blanked"]).toBeGreaterThan(500 * channels);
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
        frameCount,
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
}
