import { describe, expect, it } from "vitest";
import {
  type FitOptions,
  Pipeline,
  decode,
  fit,
  fitReport,
  loadModel,
  planMemory,
} from "../host/index.ts";
import { createDataset } from "../host/methods/decoders/dataset.ts";
import { compile } from "../host/methods/networks/graph.ts";
import { blockOf, mapBlocks, weightsIn } from "../host/methods/networks/weights.ts";
import { Random } from "../host/math/random.ts";
import { rotate } from "../host/methods/decoders/rpnt/attention.ts";
import { Batches } from "../host/methods/decoders/rpnt/batches.ts";
import { createCorpus } from "../host/methods/decoders/rpnt/corpus.ts";
import { encode, readOut } from "../host/methods/decoders/rpnt/encoder.ts";
import { contrastOf } from "../host/methods/decoders/rpnt/losses.ts";
import { Stretcher } from "../host/methods/decoders/rpnt/stretches.ts";
import { freshWeights, stageOf } from "../host/methods/decoders/rpnt/weights.ts";
import type { RpntOptions } from "../host/model/stages/rpnt.ts";
import { meanR2 } from "../host/evaluate/metrics.ts";
import { referenceContrast, referenceRpnt } from "./reference/rpnt.ts";
import { spikelet, spikeletJson } from "./support/cli.ts";
import {
  mapCounts,
  mapTarget,
  saveNpz,
  scratchFolder,
  simulate,
  velocityOf,
} from "./support/data.ts";
import { ROUNDING, randomRpnt, worstError } from "./support/rpnt.ts";
import { withFewLabels, withoutTarget } from "./support/sessions.ts";
import { ci } from "./support/tiers.ts";

const path = scratchFolder();
const { training, test } = simulate({ channels: 24, seconds: 60 });
const SMALL = { width: 8, depth: 1, lags: 4, taps: 1 };
/** Gives a model's shape without compiling a gradient. */
const UNTRAINED = { passes: 0, pretrainPasses: 0 };

describe("the network", () => {
  const BINS = 24;
  const { options, weights, counts, model, featuresOf } = randomRpnt(BINS);
  const features = featuresOf(counts);
  const wanted = referenceRpnt(options, weights, features).flat();

  it("streams what its equations give, to half a step of its output", async () => {
    expect(Math.max(...wanted) - Math.min(...wanted)).toBeGreaterThan(1);
    expect(worstError((await Pipeline.load(model)).process(counts), wanted)).toBeLessThan(
      ROUNDING + 1e-5,
    );
  });

  it("does so with weights of 8 bits", async () => {
    const rounded = randomRpnt(BINS, 8).model;
    const own = referenceRpnt(options, weightsIn(rounded.stages[0], weights), features).flat();
    expect(worstError((await Pipeline.load(rounded)).process(counts), own)).toBeLessThan(
      ROUNDING + 1e-5,
    );
    expect(worstError(own, wanted)).toBeGreaterThan(1e-3);
  });

  ci.it("trains on the same, in which no bin changes an earlier one", () => {
    const graph = compile((weight, batch) => readOut(weight, encode(weight, batch, options, [0])));
    const run = (own: number[][][]) => {
      const blocks = own.map((rows, site) => [
        `features.0.${site}`,
        { shape: [1, BINS, rows[0].length], values: Float32Array.from(rows.flat()) },
      ]);
      return graph(weights, Object.fromEntries(blocks)).values;
    };
    const before = run(features);
    expect(worstError(before, wanted)).toBeLessThan(1e-5);
    const after = run(
      featuresOf(counts.map((count, at) => (at >= 13 * options.channels ? 9 - count : count))),
    );
    expect(after.findIndex((value, at) => value !== before[at])).toBe(13 * options.outputs);
  });

  it("has scores that depend only on the differences of positions", () => {
    const random = new Random(1);
    const tokens = blockOf([1, 3, 6, options.width], () => random.normal() / 2);
    const scoresAt = (
      firstBin: number,
      move: (site: RpntOptions["sites"][number], at: number) => object,
    ) => {
      const moved = {
        ...options,
        sites: options.sites.map((site, at) => ({ ...site, ...move(site, at) })),
      };
      const { values } = compile((_, batch) => rotate(moved, batch("tokens"), firstBin))(
        {},
        { tokens },
      );
      const rows = Array.from({ length: 18 }, (_, row) =>
        values.subarray(row * options.width, (row + 1) * options.width),
      );
      return rows.flatMap((one) =>
        rows.map((other) => one.reduce((sum, value, at) => sum + value * other[at], 0)),
      );
    };
    const usual = scoresAt(0, () => ({}));
    expect(
      worstError(
        scoresAt(1e6, ({ x, y }) => ({ x: x + 37.5, y: y - 8 })),
        usual,
      ),
    ).toBeLessThan(1e-5);
    expect(
      worstError(
        scoresAt(0, ({ x }, at) => ({ x: x + at })),
        usual,
      ),
    ).toBeGreaterThan(0.1);
    expect(
      worstError(
        scoresAt(0, ({ y }, at) => ({ y: y + at })),
        usual,
      ),
    ).toBeGreaterThan(0.1);
  });

  it("has the contrastive term of its equation", () => {
    const random = new Random(2);
    const tokens = blockOf([1, 3, 2, 4], () => 1 + random.normal() / 2);
    const means = [0, 8, 16].map((site) =>
      [0, 1, 2, 3].map((at) => (tokens.values[site + at] + tokens.values[site + 4 + at]) / 2),
    );
    const [got] = compile((_, batch) => contrastOf(batch("tokens")))({}, { tokens }).values;
    expect(got).toBeGreaterThan(0.1);
    expect(got).toBeCloseTo(referenceContrast(means, 0.1), 5);
  });

  it("gives each site's rates in the recording's order of channels", async () => {
    const own = { ...options, givesRates: true, outputs: options.channels };
    const montage = [[4, 0, 2], [1], [3, 6, 5]];
    const marked = mapBlocks(freshWeights(own, [montage], new Random(1)), (block, name) => {
      const [kind, , site, part] = name.split(".");
      return kind === "rates"
        ? blockOf(block.shape, (at) => (part === "bias" ? Math.log(1 + montage[site][at]) : 0))
        : block;
    });
    const ones = montage.flat().map(() => 1);
    const inlet = { ...own, scale: 1, ceiling: ones, gains: ones, means: ones };
    const output = {
      ...model.output,
      names: model.input.channelNames,
      mean: ones.map(() => 0),
      deviation: ones,
    };
    const pipeline = await Pipeline.load({
      ...model,
      output,
      stages: [stageOf(own, marked, inlet, montage)],
    });
    expect([...pipeline.step(ones)]).toEqual([1, 2, 3, 4, 5, 6, 7]);
  });
});

describe("batches", () => {
  const dataset = createDataset([withFewLabels(training, 0.2)], "velocity");
  const corpus = createCorpus(dataset, [[...Array(24).keys()]], []);
  const stretcher = new Stretcher(
    corpus.sources,
    8,
    ({ targets }, bin) => !Number.isNaN(targets[2 * bin]),
  );
  const batches = new Batches(corpus, stretcher.bins);
  const sum = ({ values }) => values.reduce((all, value) => all + value, 0);

  it("score each validation bin once, and never read one in training", () => {
    const [source] = corpus.sources;
    const scored = stretcher
      .validationBatches(99)
      .map((own) => sum(batches.labelled(own).importance));
    expect(scored.reduce((all, own) => all + own)).toBe(2 * (240 - source.trainingEnd));
    const spoilt = {
      ...source,
      features: source.features.slice().fill(NaN, 24 * source.trainingEnd),
    };
    const random = new Random(1);
    for (let draw = 0; draw < 20; draw++) {
      const own = stretcher
        .draw(random, false)
        .map((row) => row.map((one) => ({ ...one, source: spoilt })));
      expect(sum(batches.labelled(own, random)["features.0.0"])).not.toBeNaN();
    }
  });

  it("never show a count that they ask for", () => {
    const random = new Random(1);
    const batch = batches.masked(
      stretcher.draw(random, false),
      () => ({ channels: 0.4, bins: 0.2 }),
      random,
    );
    const asked = [...batch["means.0.0"].values.keys()].filter(
      (at) => batch["means.0.0"].values[at] > 0,
    );
    expect(asked.length).toBeGreaterThan(2000);
    expect(asked.filter((at) => batch["features.0.0"].values[at] !== 0)).toEqual([]);
  });
});

describe("a fit", () => {
  const r2Of = async (model) =>
    meanR2(decode(await Pipeline.load(model), test).values.values, velocityOf(test), 2);

  ci.it("learns despite gaps and a dead channel, and hands that on as a base", async () => {
    const gappy = mapTarget(training, 2, (velocity, column, bin) =>
      (bin + column) % 7 ? velocity[column] : NaN,
    );
    const damaged = mapCounts(gappy, (count, _, channel) => (channel === 3 ? 0 : count));
    const base = await fit("rpnt", damaged, { ...SMALL, passes: 50 });
    const r2 = await r2Of(base);
    expect(r2).toBeGreaterThan(0.2);
    expect(await r2Of(await fit("rpnt", damaged, { base, ...UNTRAINED, bits: 8 }))).toBeCloseTo(
      r2,
      1,
    );

    const reversed = mapCounts(
      training,
      (_, bin, channel) => training.counts.values[bin * 24 + 23 - channel],
    );
    const other = await fit("rpnt", reversed, { base, ...UNTRAINED });
    const isKept = (name: string) =>
      String(other.stages[0].tensors[name].data) === String(base.stages[0].tensors[name].data);
    expect(["trunk.weights", "sites.0.embedding.weights"].map(isKept)).toEqual([true, false]);
  });

  ci.it(
    "pretrains from the command line on other channels and no target, and reports its sites",
    async () => {
      const day = saveNpz(path("day.npz"), withoutTarget(training));
      const other = saveNpz(
        path("other.npz"),
        withoutTarget(simulate({ channels: 9, seconds: 20, seed: 2 }).training),
      );
      const sizes = Object.entries(SMALL).flatMap(([name, value]) => [`--${name}`, String(value)]);
      const flags = [
        "--unlabelled",
        "--sites",
        "0-9/10-23",
        "--places",
        "0,0/1,2",
        "--passes",
        "2",
        ...sizes,
      ];
      spikeletJson("fit", "rpnt", day, ...flags, "--pretrain", other, "-o", path("base"));
      const base = await loadModel(path("base"));
      expect(base.provenance.pretrained_on).toEqual([
        { name: "other.npz", bins: 400, same_channels: false, labelled: false },
      ]);
      const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
      const rates = decode(await Pipeline.load(base), test).values.values;
      expect(mean(rates) / mean(test.counts.values)).toBeCloseTo(1, 1);
      expect(await fitReport(base, training)).toContain("Attention across sites");

      const tuned = await fit("rpnt", training, { base, ...UNTRAINED });
      expect(tuned.stages[0].options).toMatchObject({
        outputs: 2,
        sites: [{ channels: 10 }, { x: 1, y: 2 }],
      });
      const { status, stderr } = spikelet(["fit", "rpnt", day, "--pretrain", other, "-o", other]);
      expect([status, stderr]).toEqual([2, expect.stringContaining("other.npz")]);
    },
  );

  ci.it("meets a budget with 8 bits before it shrinks", async () => {
    const usual = await fit("rpnt", training, UNTRAINED);
    const smaller = await fit("rpnt", training, {
      ...UNTRAINED,
      budget: planMemory(usual).ramBytes - 1,
    });
    expect(smaller.stages[0].options).toEqual({ ...usual.stages[0].options, bits: 8 });
  });

  it.each<[string, () => FitOptions | Promise<FitOptions>]>([
    ["multiple of 24", () => ({ width: 32, heads: 3 })],
    ["--taps takes", () => ({ taps: 10 })],
    ["--bits takes", () => ({ bits: 16 as never })],
    ["exactly once", () => ({ sites: [[0, 1], [1]] })],
    ["too few for 25 sites", () => ({ sites: 25 })],
    ["an x and a y", () => ({ sites: 2, places: [[0, 0]] })],
    ["bin width", () => ({ pretrain: [{ ...test, binSeconds: 0.02 }] })],
    ["binned counts", () => ({ pretrain: ["day1.npz" as never] })],
    ["not of wiener", async () => ({ base: await fit("wiener", training) })],
    [
      "has --width 8",
      async () => ({ base: await fit("rpnt", training, { ...SMALL, ...UNTRAINED }), width: 16 }),
    ],
  ])("refuses with %j", async (message, optionsOf) => {
    await expect(fit("rpnt", training, await optionsOf())).rejects.toMatchObject({
      name: "InputError",
      message: expect.stringContaining(message),
    });
  });
});
