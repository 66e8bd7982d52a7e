// mrine's kernel and training graph against their equations. lfp.test.ts has the ways in, and test/long the accuracy.
import { beforeAll, describe, expect, it } from "vitest";
import {
  type CountsModel,
  Pipeline,
  type Recording,
  decode,
  encodeModel,
  fit,
  fitReport,
  planMemory,
} from "../host/index.ts";
import { createDataset } from "../host/methods/decoders/dataset.ts";
import { constantsOf } from "../host/methods/decoders/mrine/batches.ts";
import { Filter } from "../host/methods/decoders/mrine/filters.ts";
import { latentsOf } from "../host/methods/decoders/mrine/loss.ts";
import { modeValues, modeWeights, varianceBlocks } from "../host/methods/decoders/mrine/modes.ts";
import { firstWeights, stageOf } from "../host/methods/decoders/mrine/network.ts";
import { prepareLfp, prepareSpikes } from "../host/methods/decoders/mrine/signals.ts";
import { compile, compileGradient } from "../host/methods/networks/graph.ts";
import { blockOf } from "../host/methods/networks/weights.ts";
import { Random } from "../host/math/random.ts";
import type { MrineOptions } from "../host/model/stages/mrine.ts";
import { matchInput } from "../host/io/match.ts";
import { missingSeries, rowOf } from "../host/io/recording.ts";
import { selectRange } from "../host/io/select.ts";
import { ENGINES, MODE_ADAPT } from "../host/runtime/machine.ts";
import { meanR2 } from "../host/evaluate/metrics.ts";
import { Kalman, referenceMrine } from "./reference/mrine.ts";
import { guarded, withWildState } from "./support/arena.ts";
import { mapCounts, simulate, velocityOf } from "./support/data.ts";
import { figure } from "./support/figure.ts";
import { withSlowLfp } from "./support/fields.ts";
import { withLost } from "./support/lorenz.ts";
import { storedOrFitted } from "./support/stored-models.ts";
import { ci } from "./support/tiers.ts";

const [CHANNELS, LFP] = [11, 5];
const SMALL = { latents: 8, width: 18, depth: 2 };
const simulated = simulate({ channels: CHANNELS });
const training = withSlowLfp(simulated.training, LFP, 1);
const test = withSlowLfp(simulated.test, LFP, 2);
const noCounts = (own: Recording) => ({ ...own, counts: missingSeries([], own.counts.length) });
// Single counts and whole bins are missing, then both signals for a while, and the LFP has an artifact.
const ragged = withLost(
  withLost(
    mapCounts(test, (count, bin, channel) =>
      bin % 7 === 3 || (bin + channel) % 13 === 0 || bin >> 6 === 3 ? NaN : count,
    ),
    "lfp",
    (bin) => bin >> 6 === 3,
  ),
  "lfp",
  (bin) => bin === 100,
  1e3,
);

const largestGap = (one: ArrayLike<number>, other: ArrayLike<number>) =>
  Array.from(one).reduce((most, value, at) => Math.max(most, Math.abs(value - other[at])), 0);
const outputOf = async (model: CountsModel, recording: Recording) =>
  decode(await Pipeline.load(model), recording).values.values;
const r2Of = async (model: CountsModel, recording: Recording) =>
  meanR2(await outputOf(model, recording), velocityOf(recording), 2);

let model: CountsModel;
beforeAll(async () => {
  model = await storedOrFitted("mrine", () => fit("mrine", training, { ...SMALL, passes: 100 }));
});

describe("the filter in the graph", () => {
  const [MODES, WINDOWS] = [4, 2];
  function setUp(window: number, extreme = 0) {
    const random = new Random(window);
    const weights = modeWeights("f", MODES, random);
    for (const kind of ["rates", "noises"]) weights[`f.${kind}`].values[0] += extreme;
    const observations = blockOf([window, WINDOWS, 2 * MODES], () => random.normal());
    const observed = blockOf([window, WINDOWS, 1], (at) =>
      Number(at % 2 || random.uniform() < 0.4),
    );
    const batchFor = (own) => ({
      ...constantsOf(window),
      ...varianceBlocks(own, "f", observed.values, window),
      "f.observed": observed,
      observations,
      three: blockOf([1, 1, 1], () => 3),
    });
    const values = { ...modeValues(weights, "f", window), "f.means": Array(2 * MODES).fill(0) };
    const tensors = Object.fromEntries(
      Object.entries(values).map(([name, data]) => [name, { data }]),
    );
    const rowsOf = ({ values: all }, own: number) =>
      Array.from({ length: window }, (_, bin) => [
        ...all.subarray((bin * WINDOWS + own) * 2 * MODES, (bin * WINDOWS + own + 1) * 2 * MODES),
      ]);
    return {
      weights,
      observations,
      observed,
      batchFor,
      rowsOf,
      kalman: () => new Kalman(tensors, "f"),
    };
  }

  it.each([32, 128])(
    "filters, predicts and smooths %i bins as Kalman does, at its bounds too",
    (window) => {
      const { weights, observations, observed, batchFor, rowsOf, kalman } = setUp(window, 30);
      const run = (then) =>
        compile((weight, batch) => {
          const filter = new Filter(weight, batch, "f", window);
          return then(filter, filter.filtered(batch("observations")), batch);
        })(weights, batchFor(weights));
      const [gappy, whole] = [kalman(), kalman()];
      const stepped = rowsOf(observations, 0).map((row, bin) =>
        gappy.step(observed.values[bin * WINDOWS] ? row : undefined),
      );
      expect(
        largestGap(
          rowsOf(
            run((_, means) => means),
            0,
          ).flat(),
          stepped.flat(),
        ),
      ).toBeLessThan(1e-4);

      const ahead = run((filter, means, batch) => filter.predicted(means, batch("three")));
      const third = [1, 2, 3].map(() => gappy.step(undefined))[2];
      expect(largestGap(rowsOf(ahead, 0)[window - 1], third)).toBeLessThan(1e-4);

      const smoothed = rowsOf(
        run((filter, means) => filter.smoothed(means)),
        1,
      );
      expect(
        largestGap(smoothed.flat(), whole.smooth(rowsOf(observations, 1)).flat()),
      ).toBeLessThan(3e-4);
    },
  );

  it("has the gradient that differences give, through its variances too", () => {
    const { weights, batchFor } = setUp(32);
    const gradientOf = compileGradient((weight, batch) => {
      const filter = new Filter(weight, batch, "f", 32);
      return filter
        .smoothed(filter.filtered(batch("observations")))
        .mul(batch("observations"))
        .sum();
    });
    const { gradients } = gradientOf(weights, batchFor(weights));
    for (const name of Object.keys(weights)) {
      const [up, down] = [0.02, -0.02].map((step) => {
        const moved = structuredClone(weights);
        moved[name].values[1] += step;
        return gradientOf(moved, batchFor(moved)).loss;
      });
      expect((up - down) / 0.04 / gradients[name].values[1]).toBeCloseTo(1, 1);
    }
  });
});

describe("the kernel", () => {
  it.each([32, 8])("equals the reference through gaps, with %i bits", async (bits) => {
    const subject =
      bits === 32 ? model : await fit("mrine", training, { ...SMALL, bits, passes: 0 });
    const bins = matchInput(ragged, subject.input);
    const reference = referenceMrine(subject);
    const expected = Array.from({ length: 400 }, (_, bin) => reference([...rowOf(bins, bin)]));
    // An output is rounded to 1/4096 of a deviation.
    const limit = Math.max(...subject.output.deviation) * (1e-4 + 1 / 8192);
    expect(largestGap(expected.flat(), await outputOf(subject, ragged))).toBeLessThan(limit);
  });

  it("streams what the graph computes for a whole window", async () => {
    const WINDOW = 128;
    const options = { ...model.stages[0].options, followQ24: 0, lfpFollowQ24: 0 } as MrineOptions;
    const dataset = createDataset([ragged], "velocity", true);
    const lfp = prepareLfp(dataset.lfp, 0, false);
    const signals = new Map([
      ["spikes", prepareSpikes(dataset, options)],
      ["lfp", lfp],
    ] as const);
    const weights = firstWeights(options, signals, new Random(0));
    const batch = constantsOf(WINDOW);
    Object.assign(
      batch,
      varianceBlocks(weights, "fused.filter", batch["fused.filter.observed"].values, WINDOW),
    );
    for (const [name, { channels, features, seen }] of signals) {
      const observed = blockOf([WINDOW, 1, 1], (bin) =>
        Number(seen[0].subarray(bin * channels, (bin + 1) * channels).some(Number.isFinite)),
      );
      Object.assign(batch, varianceBlocks(weights, `${name}.filter`, observed.values, WINDOW), {
        [`${name}.filter.observed`]: observed,
        [`${name}.features`]: blockOf([WINDOW, 1, channels], (at) => features[0][at]),
      });
    }

    const input = { ...dataset.input, takesGaps: true, lfp: lfp.input } as const;
    const stages = [stageOf(options, signals, WINDOW, weights)];
    const pipeline = await Pipeline.load({ ...model, input, stages });
    const bins = matchInput(ragged, input);
    const streamed = Array.from({ length: WINDOW }, (_, bin) => {
      pipeline.step(rowOf(bins, bin));
      return [...pipeline.save().stages[0].tensors["fused.filter.means"].data] as number[];
    });
    const { values } = compile(latentsOf(options, WINDOW))(weights, batch);
    expect(Math.max(...values)).toBeGreaterThan(0.1);
    expect(figure("mrine, stream against batch", largestGap(values, streamed.flat()))).toBeLessThan(
      1e-4,
    );
  });

  it.each([0, 1, 2])(
    "gives the same bits on both builds, with LFP, from state %i",
    async (seed) => {
      const subject = seed ? withWildState(model, seed) : model;
      const [simd, scalar] = await Promise.all(
        ENGINES.map((engine, at) => Pipeline.load(subject, { engine, block: 1 + 6 * at })),
      );
      expect(decode(scalar, ragged)).toEqual(decode(simd, ragged));
      expect(encodeModel(scalar.save())).toEqual(encodeModel(simd.save()));
      expect(simd.counters()["mrine.lfpInlet.clipped"]).toBeGreaterThanOrEqual(LFP);
      await expect(Pipeline.load(simd.save())).resolves.toBeInstanceOf(Pipeline);
    },
  );

  it.each(ENGINES)("stays in its memory on %s, whatever its port holds", async (engine) => {
    const { machine, firstStray } = await guarded(withWildState(model, 3), 4, engine);
    const random = new Random(0);
    for (let turn = 0; turn < 50; turn++) {
      machine.input.set(machine.input.map(() => [-32768, 32767, random.below(65536)][turn % 3]));
      machine.process(4, MODE_ADAPT);
    }
    expect(firstStray()).toBe(-1);
  });
});

describe("the fit", () => {
  it("decodes better from both signals than from either, and from either alone", async () => {
    const [both, spikes, lfp] = await Promise.all(
      [test, simulated.test, noCounts(test)].map((recording) => r2Of(model, recording)),
    );
    const linear = await r2Of(await fit("wiener", simulated.training), simulated.test);
    expect(spikes).toBeGreaterThan(linear - 0.1);
    expect(lfp).toBeGreaterThan(0.25);
    expect(both).toBeGreaterThan(Math.max(spikes, lfp));
  });

  ci.it("takes LFP alone, and recordings that are short or lack a signal", async () => {
    const alone = await fit("mrine", noCounts(training), { ...SMALL, passes: 40 });
    expect(await r2Of(alone, test)).toBeGreaterThan(0.25);
    await expect(outputOf(alone, simulated.test)).rejects.toThrow("it has no LFP");

    const short = selectRange(ragged, { until: "0.5s" });
    const mixed = await fit("mrine", [noCounts(test), simulated.test, short], {
      ...SMALL,
      passes: 2,
    });
    expect(mixed.stages[0].options).toMatchObject({ channels: CHANNELS, lfp: LFP });
    expect((await outputOf(mixed, ragged)).every(Number.isFinite)).toBe(true);
  });

  it("rounds its weights before it shrinks, and can leave out the LFP", async () => {
    const usual = await fit("mrine", training, { passes: 0, spikesOnly: true });
    expect(usual.input.lfp).toBeUndefined();
    const budget = planMemory(usual).ramBytes - 1;
    const smaller = await fit("mrine", training, { passes: 0, spikesOnly: true, budget });
    expect(smaller.stages[0].options).toEqual({ ...usual.stages[0].options, bits: 8 });
  });

  it.each([
    [{ latents: 12 }, "multiple of 8"],
    [{ depth: 9 }, "--depth"],
    [{ bits: 16 }, "8 or 32"],
    [{ passes: -1 }, "--passes"],
  ])("refuses %o", async (options, message) => {
    await expect(fit("mrine", training, options)).rejects.toThrow(message);
  });

  it("refuses signals that never change", async () => {
    const flat = withLost(
      mapCounts(training, () => 1),
      "lfp",
      () => true,
      3,
    );
    await expect(fit("mrine", flat)).rejects.toThrow("nothing to decode from");
  });

  it("reports what losing each signal costs", async () => {
    expect(await fitReport(model, test)).toMatch(/spikes lost.*LFP lost.*each mode lasts/s);
  });
});
