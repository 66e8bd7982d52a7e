// The restorer as a user has it: what it gains, which signals it takes, and what it refuses.
import { describe, expect, it } from "vitest";
import {
  VoltagePipeline,
  encodeModel,
  fit,
  fitReport,
  inUnitsOf,
  loadDevice,
  planMemory,
  voltageOf,
} from "../host/index.ts";
import { groupsOf } from "../host/methods/restorers/multilayer/stage.ts";
import { transformOf } from "../host/methods/restorers/multilayer/twiddles.ts";
import { Random } from "../host/math/random.ts";
import * as reference from "./reference/multilayer.ts";
import {
  BURST_RATE,
  bursting,
  coarsely,
  gainDb,
  openSignal,
  restore,
  scoreRestorer,
} from "./support/bursts.ts";
import { HAS_DATA } from "./support/protocol.ts";
import { storedOrFitted } from "./support/stored-models.ts";
import { ci, long } from "./support/tiers.ts";

const pair = bursting({ seconds: 6, seed: 1, channels: 2 });
const { training, test } = coarsely(pair, 3, "mid-tread");
const pairOf = (samples) => voltageOf(samples, { sampleRate: BURST_RATE, channels: 2 });
const model = await storedOrFitted("multilayer", () => fit("multilayer", training.voltage));

long.describe("eight bursting channels at 20 dB and 3 bits", () => {
  const signal = bursting({ seconds: 12, seed: 1 });
  it.each([
    ["mid-tread", 1],
    ["mid-tread", 2],
    ["mid-rise", 1],
    ["mid-rise", 2],
  ])(
    "gain 3 dB from a %s converter with %i layers, and stay in their bins",
    async (kind, depth) => {
      const parts = coarsely(signal, 3, kind);
      const fitted = await fit("multilayer", parts.training.voltage, { depth });
      const score = await scoreRestorer(fitted, parts.test);
      expect(score.gainDb).toBeGreaterThanOrEqual(3);
      expect(score.furthest).toBeLessThan(0.5);
      expect(fitted.provenance.warnings).toEqual([]);
    },
  );
});

ci.it.skipIf(!HAS_DATA).each([
  ["locust.raw", 1.3],
  ["easy_n10.npz", 3],
])("gains on %s at 4 bits about what it says that it will", async (name, floor) => {
  const parts = coarsely(await openSignal(name), 4, "mid-rise");
  const fitted = await fit("multilayer", parts.training.voltage);
  const score = await scoreRestorer(fitted, parts.test);
  expect(score.gainDb).toBeGreaterThan(floor);
  expect(Math.abs(score.gainDb - fitted.provenance.validationGainDb)).toBeLessThan(1);
});

describe("the converter", () => {
  const codes = ({ centres, step }) => centres.map((centre) => Math.round(centre / step));

  ci.it.each([
    ["unsigned codes", Uint16Array, (code) => code + 4],
    ["the top bits of 16, from the lowest value up", Int16Array, (code) => code * 8192],
    ["steps of 256", Int16Array, (code) => code * 256],
    ["centres that were rounded to integers", Int16Array, (code) => Math.round(code * 137.3)],
    ["volts", Float32Array, (code) => code * 3.1e-5],
    ["a step for each channel", Float64Array, (code, at) => code * (at % 2 ? 0.7 : 2)],
  ])("may give %s", async (_, Type, convert) => {
    const [given, later] = [training, test].map((part) => Type.from(codes(part), convert));
    const restored = await restore(await fit("multilayer", pairOf(given)), pairOf(later));
    const inSteps = Float64Array.from(restored, (value, at) => {
      const step = (convert(10, at) - convert(0, at)) / 10;
      return (value - later[at]) / step;
    });
    expect(inSteps.every((move) => Math.abs(move) < 0.5)).toBe(true);
    const back = test.centres.map((centre, at) => centre + inSteps[at] * test.step);
    expect(gainDb(back, test.centres, test.truth)).toBeGreaterThan(3);
  });

  ci.it("may have clipped, and only then does a sample go past an end bin", async () => {
    const parts = coarsely(pair, 4, "mid-rise", 5000);
    const fitted = await fit("multilayer", parts.training.voltage);
    expect(fitted.provenance.warnings.join()).toContain("clipped on channels 0, 1");
    const { centres, truth, step, voltage } = parts.test;
    const restored = await restore(fitted, voltage);
    const strays = centres.filter((centre, at) => {
      const move = (restored[at] - centre) / step;
      return move >= 0.5 || (move <= -0.5 && centre > -5000 + step);
    });
    expect(strays).toHaveLength(0);
    expect(gainDb(restored, centres, truth)).toBeGreaterThan(3);
  });

  ci.it("may be so fine that there is nothing to restore, which the fit says", async () => {
    const samples = Int16Array.from(pair.noisy.subarray(0, 100_000), Math.round);
    const fitted = await fit("multilayer", pairOf(samples));
    expect(fitted.provenance.warnings.join()).toContain("little to restore");
    expect(await restore(fitted, pairOf(samples))).toEqual(Float32Array.from(samples));
  });

  it("may drift by whole steps as it runs", async () => {
    const moved = (values) => values.map((value) => value + 2 * test.step);
    const restored = await restore(model, pairOf(moved(test.centres)));
    const late = (values) => values.subarray(values.length * 0.75);
    expect(
      gainDb(late(restored), late(moved(test.centres)), late(moved(test.truth))),
    ).toBeGreaterThan(0);
  });

  it("must be the same when the model runs, or have its units stated", async () => {
    const smaller = pairOf(test.centres.map((centre) => 0.3 * centre));
    await expect(inUnitsOf(smaller, model)).rejects.toThrow("not whole steps");
    expect((await inUnitsOf(test.voltage, model)).model).toBe(model);
    const restored = await restore((await inUnitsOf(smaller, model, 0.3)).model, smaller);
    expect(
      gainDb(
        restored.map((value) => value / 0.3),
        test.centres,
        test.truth,
      ),
    ).toBeGreaterThan(3);
  });
});

ci.describe("the fit", () => {
  it("gives the same model again, and with the step given", async () => {
    const again = await fit("multilayer", training.voltage, {
      converterStep: model.input.noise[0],
    });
    expect(encodeModel(again)).toEqual(encodeModel(model));
  });

  it("takes any number of channels, with dead ones and gaps among them", async () => {
    const parts = coarsely(bursting({ seconds: 3, seed: 2, channels: 11 }), 3, "mid-rise");
    for (const { centres, truth } of Object.values(parts)) {
      for (let at = 4; at < centres.length; at += 11) centres[at] = truth[at] = 1234;
    }
    parts.training.centres.fill(NaN, 11_000, 22_000);
    const fitted = await fit("multilayer", parts.training.voltage);
    expect(fitted.stages[1].options.widths).toEqual([
      [6, 6],
      [5, 5],
    ]);
    const score = await scoreRestorer(fitted, parts.test);
    expect(score.gainDb).toBeGreaterThan(3);
    expect(score.furthest).toBeLessThan(0.5);
  });

  it("shrinks to a budget, and names the smallest", async () => {
    const { message } = await fit("multilayer", training.voltage, { budget: 100 }).catch(
      (error) => error,
    );
    const smallest = Number(/--budget (\d+)/.exec(message)?.[1]);
    const small = await fit("multilayer", training.voltage, { budget: smallest });
    expect(planMemory(small).ramBytes).toBe(smallest);
    expect(smallest).toBeLessThan(planMemory(model).ramBytes / 4);
    expect((await scoreRestorer(small, test)).gainDb).toBeGreaterThan(1);
  });

  it("says when a device is too slow for it", async () => {
    const on = async (name) =>
      (await fit("multilayer", training.voltage, { device: await loadDevice(name) })).provenance
        .warnings;
    expect((await on("nrf52840")).join()).toContain("over each second");
    expect(await on("pi-4")).toEqual([]);
  });

  const random = new Random(1);
  it.each([
    ["do not lie at even steps", pairOf(pair.noisy), {}],
    ["every channel is constant", pairOf(new Float32Array(20_000)), {}],
    ["too short", pairOf(training.centres.subarray(0, 4000)), {}],
    ["too short", pairOf(training.centres.subarray(0, 10)), {}],
    ["more than 16 bits", pairOf(new Int32Array(40_000).map(() => random.below(1e5))), {}],
    ["not whole steps of 1000", training.voltage, { converterStep: 1000 }],
    ["--converter-step takes a positive", training.voltage, { converterStep: 0 }],
    ["--depth takes a whole number from 1 to 2", training.voltage, { depth: 3 }],
    ["channel 1 in no group", training.voltage, { group: [[0]] }],
    ["--notch is an option of", training.voltage, { notch: 50 }],
    ["Fit them apart", [training.voltage, voltageOf(training.centres, { sampleRate: 1e4 })], {}],
  ])("refuses with “%s”", async (message, voltage, options) => {
    await expect(fit("multilayer", voltage, options)).rejects.toThrow(message);
  });

  it("is not part of a chain", async () => {
    await expect(fit("multilayer+hmm", training.voltage)).rejects.toThrow("stands alone");
  });

  it("has a report with an example and every filter", async () => {
    const page = await fitReport(model, training.voltage);
    const [example, ...filters] = JSON.parse(
      /<script type="application\/json">(.*?)</.exec(page)[1],
    );
    expect(page).toContain(`about ${model.provenance.validationGainDb.toFixed(1)} dB`);
    expect(example.lines[1].values).not.toEqual(example.lines[0].values);
    const norms = filters.map(({ lines }) => Math.hypot(...lines.flatMap(({ values }) => values)));
    expect(norms).toEqual(Array(4).fill(expect.closeTo(1, 2)));
  });
});

it("streams, block by block, what the equations give", async () => {
  const lone = coarsely(bursting({ seconds: 6, seed: 3, channels: 1 }), 4, "mid-rise");
  const small = await storedOrFitted("multilayer-small", () =>
    fit("multilayer", lone.training.voltage, { budget: "10KiB" }),
  );
  const { length, margin, steps } = small.stages[1].options;
  const [{ bench, channels }] = groupsOf(small.stages[1]);
  const layers = bench.layers.map((layer, depth) => {
    const [rho, lambda, mu, relaxation] = layer.weights;
    const filters = bench.filtersOf(depth);
    return reference.denseOf({ ...layer, filters, rho, lambda, mu, alpha: 1 + relaxation }, length);
  });
  const { angles } = transformOf(length);
  const how = {
    steps,
    angles,
    softness: [...bench.softness],
    gains: [Float64Array.from(bench.gains)],
  };
  const { centres, step } = lone.test;
  const baseline = small.input.offsets[0] + channels[0].baseline / small.input.scale;
  const pipeline = await VoltagePipeline.load(small);
  const { restored } = pipeline.push(centres).traces;

  // The first block ends after one advance. These are the blocks around the first large spike.
  const advance = length - 2 * margin;
  const spike = centres.findIndex((centre, at) => at > 2 * length && Math.abs(centre) > 4 * step);
  for (const block of [0, 1, 2]) {
    const start = (Math.floor(spike / advance) + block) * advance - 2 * margin;
    const given = centres.slice(start, start + length).map((centre) => (centre - baseline) / step);
    const expected = reference.restored(layers, given, how);
    for (let at = margin; at < length - margin; at++) {
      const error = (restored[start + at] - baseline) / step - expected[at];
      expect(Math.abs(error)).toBeLessThan(0.6 / channels[0].step);
    }
  }
  expect(centres.length - restored.length).toBeLessThanOrEqual(pipeline.delay);
});
