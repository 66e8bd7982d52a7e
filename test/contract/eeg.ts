// The five promises, for every method for EEG in the table.
import fc from "fast-check";
import { beforeAll, describe, expect, it } from "vitest";
import { EegPipeline, decodeModel, eegOf, encodeModel, fit, planMemory } from "../../host/index.ts";
import { EEG_DECODERS } from "../../host/methods/index.ts";
import { methodOf } from "../../host/model/model.ts";
import { sizeOf } from "../../host/model/tensor.ts";
import { ENGINES, MODE_ADAPT, MODE_LEARN } from "../../host/runtime/machine.ts";
import { fromScore } from "../../host/runtime/values.ts";
import { wrapSamples } from "../../host/runtime/voltage-port.ts";
import { guarded, withWildState } from "../support/arena.ts";
import { onEachBuild, storedModels } from "./cases.ts";
import { NAMES, SMALL, samplesOf, simulatePerson } from "../support/eeg.ts";
import { ci, long } from "../support/tiers.ts";

// Bands beside the rhythm leave bandpower in doubt, so that its chances are not all 0 or 1.
const OPTIONS = {
  ...SMALL,
  bandpower: {
    windowSeconds: 2,
    bands: [
      [2, 5],
      [20, 30],
    ],
  },
};
const CASES = [
  ...Object.keys(EEG_DECODERS).map((method) => ({ method, options: OPTIONS[method] })),
  { method: "psdnorm", options: { taps: 1 } },
  { method: "psdnorm+gopsa", options: { ...SMALL.gopsa, reference: "average", taps: 7 } },
];
const [FRAMES, WIDTH] = [2500, NAMES.length];

/** A stream with silence, gaps, a huge offset and pops in it. */
async function streamAt(sampleRate: number) {
  const [eeg] = simulatePerson(4, { seconds: FRAMES / sampleRate, sampleRate });
  return (await samplesOf(eeg)).map((value, at) => {
    const [frame, channel] = [Math.floor(at / WIDTH), at % WIDTH];
    if (frame > 900 && frame < 1300) return channel < 4 ? 0 : NaN;
    return value + 1e5 * channel + (frame % 411 === 400 ? 1500 : 0);
  });
}

describe.each(storedModels("eeg"))("$name", ({ model }) => {
  promises(ci, methodOf(model), () => model, model.input.sampleRate);
});

ci.describe.each(CASES)("$method $options", ({ method, options }) => {
  const sampleRate = 125;
  const training = [1, 2, 3].flatMap((seed) => simulatePerson(seed, { seconds: 12, sampleRate }));
  let model;
  beforeAll(async () => {
    model = await fit(method, training, options);
  });

  promises(long, method, () => model, sampleRate);

  long.it("names the smallest budget that fits", async () => {
    const { message } = await fit(method, training, { ...options, budget: 100 }).catch(
      (error) => error,
    );
    const smallest = Number(/--budget (\d+)/.exec(message)?.[1]);
    expect(planMemory(await fit(method, training, { ...options, budget: smallest })).ramBytes).toBe(
      smallest,
    );
  });

  long.it("fits the same bytes twice", async () => {
    expect(encodeModel(await fit(method, training, options))).toEqual(encodeModel(model));
  });

  long.it("fits with a dead channel, and one that copies another", async () => {
    const awkward = await Promise.all(
      training.map(async (eeg) =>
        eegOf(
          (await samplesOf(eeg)).map((value, at, all) => [0, all[at + 1]][at % WIDTH] ?? value),
          eeg,
        ),
      ),
    );
    const pipeline = await EegPipeline.load(await fit(method, awkward, options));
    expect(new Set(pipeline.push(await samplesOf(awkward[0])).values).size).toBeGreaterThan(4);
  });
});

/** `checkedFrom` is the first tier that repeats them on bounds-checked kernels. */
function promises(checkedFrom, method, modelOf, rate: number): void {
  const mean = method.endsWith("gopsa") ? 0.4 : undefined;
  const run = (pipeline, start = 0, end = FRAMES) =>
    pipeline.push(samples.subarray(start * WIDTH, end * WIDTH), mean).values;
  let [model, samples, expected, finalBytes] = [];

  beforeAll(async () => {
    [model, samples] = [modelOf(), await streamAt(rate)];
    const pipeline = await EegPipeline.load(model, { engine: "simd" });
    expected = run(pipeline);
    finalBytes = encodeModel(pipeline.save());
    expect(new Set(expected).size).toBeGreaterThan(7);
    expect(pipeline.counters()).toMatchObject({ "conditioner.missing": 2 * 399 });
    expect(pipeline.counters()["conditioner.jumped"]).toBeGreaterThan(0);
  });

  onEachBuild(checkedFrom, ({ seeds, splits }) => {
    it.each(ENGINES)(
      "keeps to its own memory on %s, whatever its state or its scratch holds",
      async (engine) => {
        for (const subject of [model, withWildState(model, 1)]) {
          const { machine, map, firstStray } = await guarded(subject, 250, engine);
          const scratch = map.stages.flatMap(({ slots }) =>
            [...slots.values()].filter(({ slot }) => slot.role === "scratch"),
          );
          const values = [];
          for (let first = 0; first < FRAMES; first += 250) {
            for (const { slot, address } of scratch)
              machine.arena.fill(255, address, address + sizeOf(slot));
            wrapSamples(machine.input, samples, first * WIDTH, 250 * WIDTH, model.input.scale);
            machine.targets.fill(
              Math.round((4096 * (mean - model.output.mean[0])) / model.output.deviation[0]),
            );
            const written = machine.process(250, MODE_ADAPT | (mean ? MODE_LEARN : 0));
            machine.output
              .subarray(0, written * model.output.names.length)
              .forEach((score, at) => values.push(fromScore(model.output, at, score)));
          }
          expect([firstStray(), machine.process(251, 0)]).toEqual([-1, -1]);
          if (subject === model) expect(values).toEqual(expected);
        }
      },
    );

    it("is refused one byte less than its plan", async () => {
      const { ramBytes } = planMemory(model);
      await expect(EegPipeline.load(model, { budget: ramBytes - 1 })).rejects.toThrow(
        `needs ${ramBytes} bytes`,
      );
    });

    it.each([0, ...seeds(2, 3)])(
      "gives the same bits on both builds, from state %i, and a state that loads",
      async (seed) => {
        const subject = seed === 0 ? model : withWildState(model, seed);
        const [simd, scalar] = await Promise.all(
          ENGINES.map((engine) => EegPipeline.load(subject, { engine })),
        );
        expect(run(scalar)).toEqual(run(simd));
        expect(encodeModel(decodeModel(encodeModel(scalar.save())))).toEqual(
          encodeModel(simd.save()),
        );
      },
    );

    it("gives the same for any blocks, and across saves to a file and changes of engine", async () => {
      const cuts = fc.uniqueArray(fc.integer({ min: 1, max: FRAMES - 1 }), {
        minLength: 1,
        maxLength: 4,
      });
      const property = fc.asyncProperty(
        fc.integer({ min: 1, max: 700 }),
        cuts,
        async (block, inner) => {
          const edges = [0, ...inner.sort((one, other) => one - other), FRAMES];
          const [values, ends] = [[], []];
          let bytes = encodeModel(model);
          for (let piece = 1; piece < edges.length; piece++) {
            const pipeline = await EegPipeline.load(decodeModel(bytes), {
              block,
              engine: ENGINES[piece % 2],
            });
            const given = pipeline.push(
              samples.subarray(edges[piece - 1] * WIDTH, edges[piece] * WIDTH),
              mean,
            );
            values.push(...given.values);
            ends.push(...given.ends.map((end) => (edges[piece - 1] + end) / rate));
            bytes = encodeModel(pipeline.save());
          }
          expect([values, bytes]).toEqual([expected, finalBytes]);
          expect([ends[0], ends.at(-1)]).toEqual([model.output.windowSeconds, FRAMES / rate]);
        },
      );
      await fc.assert(property, splits(5));
    });

    it("is causal", async () => {
      const changed = samples.map((value, at) => (at >= 5 * rate * WIDTH ? -3 * value : value));
      const { ends, values } = (await EegPipeline.load(model)).push(changed, mean);
      const first = values.findIndex((value, at) => value !== expected[at]);
      expect(ends[Math.floor(first / model.output.names.length)] / rate).toBeGreaterThan(5);
      expect(ends[Math.floor(first / model.output.names.length)] / rate).toBeLessThanOrEqual(6);
    });
  });
}
