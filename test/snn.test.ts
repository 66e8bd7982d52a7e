import { describe, expect, it } from "vitest";
import { type Model, Pipeline, encodeModel, fit, planMemory } from "../host/index.ts";
import { sliceSeries } from "../host/io/recording.ts";
import { compare, meanR2 } from "../host/evaluate/metrics.ts";
import { ReferenceSnn } from "./reference/snn.ts";
import { mapCounts, simulate, tensorOf, velocityOf } from "./support/data.ts";
import { soak } from "./support/soak.ts";
import { storedOrFitted } from "./support/stored-models.ts";
import { ci, long } from "./support/tiers.ts";

const CHANNELS = 48;
const { training, test, cells } = simulate({ channels: CHANNELS, seconds: 200 });
cells.remap(1);
const remapped = cells.record(300);
const MATRICES = ["input", "recurrent", "hidden", "readout"];
const weightsOf = (model: Model) =>
  ["recurrent", "hidden", "readout"].map((name) => tensorOf(model, `${name}.weights`));

describe.each(["lean", "paper"] as const)("the %s rule", async (rule) => {
  const model = await storedOrFitted(`snn-${rule}`, () =>
    fit("snn", training, { rule, hidden: [64, 32], passes: 8 }),
  );

  it("decodes like the float64 reference", async () => {
    const integer = (await Pipeline.load(model)).process(test.counts.values);
    const float = new ReferenceSnn(model).process(test.counts.values);
    expect(meanR2(integer, float, 2)).toBeGreaterThan(0.95);
    expect(meanR2(integer, velocityOf(test), 2)).toBeCloseTo(
      meanR2(float, velocityOf(test), 2),
      1.7,
    );
  });

  it("changes each weight as the reference does, while their spikes agree", async () => {
    // Twelve steps that end in a consolidation, from the first start at which rounding flips no spike.
    const start = structuredClone(model);
    start.stages[0].options.noiseQ18 = 0;
    for (const name of MATRICES) tensorOf(start, `${name}.age`)[0] = 38;
    // The reference has no anchor.
    start.stages[0].tensors["anchor.interceptQ20"]?.data.fill(0);
    let ends: Model[] = [];
    for (let first = 0; first < 200 && ends.length === 0; first += 12) {
      const input = sliceSeries(remapped.counts, first, first + 12).values;
      const targets = velocityOf(remapped).subarray(2 * first, 2 * first + 24);
      const decoders = [await Pipeline.load(start), new ReferenceSnn(start)];
      const [integer, float] = decoders.map((decoder) => decoder.process(input, targets));
      if (meanR2(integer, float, 2) > 0.9999) ends = decoders.map((decoder) => decoder.save());
    }
    expect(ends).toHaveLength(2);

    for (const name of MATRICES) {
      const before = tensorOf(start, `${name}.weights`);
      const end = name === "input" ? (CHANNELS + 1) * 64 : before.length;
      const [integer, float] = ends.map((after) =>
        Array.from(
          tensorOf(after, `${name}.weights`).subarray(0, end),
          (weight, index) => weight - before[index],
        ),
      );
      expect(compare(integer, float, 1)[0].r2, name).toBeGreaterThan(0.95);
    }
  });

  ci.it("recovers from a remap like the reference", async () => {
    const scoreOf = (decoder) =>
      meanR2(
        decoder.process(remapped.counts.values, velocityOf(remapped)).subarray(6000),
        velocityOf(remapped).subarray(6000),
        2,
      );
    const integer = scoreOf(await Pipeline.load(model));
    expect(integer).toBeGreaterThan(0.4);
    expect(Math.abs(integer - scoreOf(new ReferenceSnn(model)))).toBeLessThan(0.03);
  });

  it("predicts each bin before it sees that bin's target", async () => {
    const targets = velocityOf(test);
    const [plain, changed] = [await Pipeline.load(model), await Pipeline.load(model)];
    const expected = plain.process(test.counts.values, targets);
    const outputs = changed.process(
      test.counts.values,
      targets.map((value, index) => (index < 200 ? value : -value)),
    );
    expect(outputs.subarray(0, 202)).toEqual(expected.subarray(0, 202));
    expect(outputs.subarray(202, 220)).not.toEqual(expected.subarray(202, 220));
  });

  it("only predicts where the target is missing", async () => {
    const [plain, gaps] = [await Pipeline.load(model), await Pipeline.load(model)];
    expect(
      gaps.process(
        test.counts.values,
        velocityOf(test).map(() => NaN),
      ),
    ).toEqual(plain.process(test.counts.values));
    expect(encodeModel(gaps.save())).toEqual(encodeModel(plain.save()));
  });

  it("follows the input means with its weights fixed, unless frozen", async () => {
    const shifted = mapCounts(test, (count, _, channel) => count + (channel % 3));
    const [following, frozen] = [
      await Pipeline.load(model),
      await Pipeline.load(model, { frozen: true }),
    ];
    const scores = [following, frozen].map((pipeline) => {
      pipeline.process(shifted.counts.values);
      return meanR2(pipeline.process(shifted.counts.values), velocityOf(test), 2);
    });
    const unshifted = meanR2(
      (await Pipeline.load(model)).process(test.counts.values),
      velocityOf(test),
      2,
    );
    expect(scores[0]).toBeGreaterThan(unshifted - 0.03);
    expect(scores[1]).toBeLessThan(unshifted - 0.2);
    expect(weightsOf(following.save())).toEqual(weightsOf(model));
    expect(tensorOf(frozen.save(), "centring.meanQ15")).toEqual(
      tensorOf(model, "centring.meanQ15"),
    );
  });

  it.each([
    ["silence", () => 0, true, 3980],
    ["saturation", () => 65535, true, 3999],
    ["a jump in every count", (count) => count + 8, false, 0],
  ])("decodes again within seconds of a long spell of %s", async (_, change, learn, lost) => {
    const scoreOf = (pipeline: Pipeline) =>
      meanR2(pipeline.process(test.counts.values).subarray(300), velocityOf(test).subarray(300), 2);
    const pipeline = await Pipeline.load(model);
    pipeline.process(
      mapCounts(training, change).counts.values,
      learn ? velocityOf(training) : undefined,
    );
    expect(scoreOf(pipeline)).toBeGreaterThan(scoreOf(await Pipeline.load(model)) - 0.1);
    expect(pipeline.counters()["snn.centring.watch.lost"]).toBe(lost);
  });

  it.each([3, 12, 25, 38])(
    "does so wherever in a period a jump ends, such as at bin %i",
    async (bins) => {
      const pipeline = await Pipeline.load(model);
      pipeline.process(
        training.counts.values.subarray(0, (500 + bins) * CHANNELS).map((count) => count + 8),
      );
      const [after, usual] = [pipeline, await Pipeline.load(model)].map((own) =>
        meanR2(own.process(test.counts.values).subarray(400), velocityOf(test).subarray(400), 2),
      );
      expect(after).toBeGreaterThan(usual - 0.1);
    },
  );

  it("halves a row that passes the cap, and no other", async () => {
    const heavy = structuredClone(model);
    const weights = tensorOf(heavy, "hidden.weights");
    for (let source = 0; source < 64; source++) weights.set([7000, 5000], source * 32);
    tensorOf(heavy, "plasticity.turn")[0] = 2;
    tensorOf(heavy, "centring.age")[0] = 0;
    const pipeline = await Pipeline.load(heavy);
    pipeline.step(test.counts.values.subarray(0, CHANNELS), [0, 0]);
    const after = tensorOf(pipeline.save(), "hidden.weights");
    expect([after[0] / 3500, after[1] / 5000].map((ratio) => ratio.toFixed(1))).toEqual([
      "1.0",
      "1.0",
    ]);
    expect(pipeline.counters()["snn.plasticity.capped"]).toBe(1);
  });

  it("leaves a silent channel's column alone between its turns of upkeep", async () => {
    const sparse = mapCounts(training, (count, _, channel) => (channel === 5 ? 0 : count));
    const start = await fit("snn", sparse, { rule, hidden: [16, 8], passes: 1 });
    tensorOf(start, "input.weights").fill(999, 5 * 16, 6 * 16);
    tensorOf(start, "plasticity.turn")[0] = 12;
    tensorOf(start, "input.age")[0] = 0;
    const pipeline = await Pipeline.load(start);
    pipeline.process(
      sparse.counts.values.subarray(0, 30 * CHANNELS),
      velocityOf(sparse).subarray(0, 60),
    );
    const column = (model: Model, channel: number) =>
      tensorOf(model, "input.weights").subarray(channel * 16, (channel + 1) * 16);
    expect(column(pipeline.save(), 5)).toEqual(column(start, 5));
    expect(column(pipeline.save(), 4)).not.toEqual(column(start, 4));
  });

  // The paper's rule takes twice as long, so only test:long soaks it.
  (rule === "lean" ? ci : long).it(
    "can still learn after silent, saturated and random stretches",
    async () => {
      const { before, during } = await soak({ rule, hidden: [256, 128] }, 480_000);
      expect(before).toBeGreaterThan(0.6);
      expect(Math.min(...during)).toBeGreaterThan(before - 0.05);
    },
  );
});

describe("the budget", () => {
  const wide = simulate({ channels: 96, seconds: 10 }).training;
  const settingsFor = async (options) => {
    const model = await fit("snn", wide, { passes: 0, ...options });
    return [
      model.provenance.settings.rule,
      ...model.provenance.settings.hidden,
      planMemory(model).ramBytes,
    ];
  };

  it("gives the pinned footprints", async () => {
    expect(await settingsFor({})).toEqual(["lean", 256, 128, 261_040]);
    expect(await settingsFor({ budget: "64KiB" })).toEqual(["lean", 104, 56, 63_024]);
    expect(await settingsFor({ rule: "paper" })).toEqual(["paper", 256, 128, 1_008_896]);
    expect(await settingsFor({ rule: "paper", budget: "64KiB" })).toEqual([
      "paper",
      40,
      24,
      61_072,
    ]);
  });

  it("tries the paper's rule only when it has room for it", async () => {
    const rulesTried = async (budget) => {
      const notes = new Set();
      await fit("snn", wide, {
        budget,
        passes: 1,
        onProgress: (_, note) => notes.add(note.split(",")[0]),
      });
      return [...notes].filter((note) => note.endsWith("rule"));
    };
    expect(await rulesTried("1MiB")).toEqual(["lean rule", "paper rule"]);
    expect(await rulesTried("512KiB")).toEqual(["lean rule"]);
  });
});
