// Training through time: its arithmetic, its pruning, what it leaves for the local rule, and NeuroBench's measures.
import { beforeAll, describe, expect, it } from "vitest";
import { Pipeline, benchmark, fit, planMemory, selectRange } from "../host/index.ts";
import { createDataset } from "../host/methods/decoders/dataset.ts";
import { FloatArena } from "../host/math/floats.ts";
import { Random } from "../host/math/random.ts";
import { join, prune, randomDraft, weightsOf } from "../host/methods/decoders/snn/bptt/draft.ts";
import { Gru, randomGru } from "../host/methods/decoders/snn/bptt/gru.ts";
import { lessonOf } from "../host/methods/decoders/snn/bptt/lesson.ts";
import { Unrolled } from "../host/methods/decoders/snn/bptt/unrolled.ts";
import { createNetwork } from "../host/methods/decoders/snn/network.ts";
import { shapeOf } from "../host/methods/decoders/snn/shape.ts";
import { loadNetwork } from "../host/methods/decoders/snn/trainer.ts";
import { meanR2 } from "../host/evaluate/metrics.ts";
import { mapCounts, mapTarget, simulate, velocityOf } from "./support/data.ts";
import { ci } from "./support/tiers.ts";

const CHANNELS = 32;
const { training } = simulate({ channels: CHANNELS });
const dataset = createDataset([training], "velocity");
const scoreOf = async (model, recording, learn = false) => {
  const truth = velocityOf(recording);
  const outputs = (await Pipeline.load(model)).process(
    recording.counts.values,
    learn ? truth : undefined,
  );
  const half = 2 * (recording.counts.length >> 1);
  return meanR2(outputs.subarray(half), truth.subarray(half), 2);
};

describe("its arithmetic", () => {
  it.each([8, 16, 24, 32, 72])(
    "multiplies sparse matrices of %i columns, and their transposes",
    (columns) => {
      const [arena, random] = [new FloatArena(1e5), new Random(columns)];
      const [left, right, tall, product, gram] = [
        [150, 7],
        [7, columns],
        [150, columns],
        [150, columns],
        [7, columns],
      ].map(([rows, width]) => arena.zeros(rows, width));
      for (const { values } of [left, right, tall])
        values.forEach((_, at) => (values[at] = random.below(3) - 1));
      product.values.fill(1);
      arena.addProduct(product, left, right);
      arena.addTransposedProduct(gram, left, tall);
      const sum = (count, term) =>
        Array.from({ length: count }, (_, at) => term(at)).reduce((one, other) => one + other, 0);
      const [rowOf, columnOf] = [(at) => Math.floor(at / columns), (at) => at % columns];
      expect(product.values).toEqual(
        product.values.map(
          (_, at) =>
            1 +
            sum(
              7,
              (inner) =>
                left.values[7 * rowOf(at) + inner] * right.values[inner * columns + columnOf(at)],
            ),
        ),
      );
      expect(gram.values).toEqual(
        gram.values.map((_, at) =>
          sum(
            150,
            (inner) =>
              left.values[7 * inner + rowOf(at)] * tall.values[inner * columns + columnOf(at)],
          ),
        ),
      );
    },
  );

  const BINS = 40;
  const draft = randomDraft(dataset, [24, 16], new Random(1));
  const lesson = lessonOf(dataset);
  const shape = shapeOf(dataset, { rule: "lean", hidden: [24, 16], train: "bptt" });
  const unroll = (own) => {
    const network = new Unrolled(own, { bins: BINS, lanes: 1 });
    for (let bin = 0; bin < BINS; bin++) {
      const row = lesson.activity.subarray(bin * CHANNELS, (bin + 1) * CHANNELS);
      network.activity.values.set([...row, shape.options.biasQ8 / 256], bin * (CHANNELS + 1));
    }
    return network;
  };

  it("is the kernel's: the same network gives the same outputs", async () => {
    const stage = createNetwork(shape, dataset, weightsOf(draft), new Random(0), "use");
    const outputs = (await loadNetwork(dataset, stage)).process(
      training.counts.values.subarray(0, BINS * CHANNELS),
    );
    const unrolled = unroll(draft).forward();
    const { mean, deviation } = dataset.output;
    const errors = outputs.map((value, at) =>
      Math.abs((value - mean[at % 2]) / deviation[at % 2] - unrolled[8 * (at >> 1) + (at % 2)]),
    );
    expect(Math.max(...unrolled)).toBeGreaterThan(0.1);
    // A potential that rounds to the other side of its threshold parts the two for some bins.
    expect(errors.sort()[errors.length >> 1]).toBeLessThan(0.002);
  });

  it("finds the gradient of what lies past the spikes, as finite differences do", () => {
    const targets = new Float32Array(8 * BINS).map((_, at) =>
      at % 8 < 2 && at % 5 > 0 ? Math.sin(at) : NaN,
    );
    const lossOf = (own) =>
      unroll(own)
        .forward()
        .reduce((sum, value, at) => sum + ((value - targets[at]) ** 2 / 2 || 0), 0);
    const network = unroll(draft);
    network.forward();
    network.backward(targets);
    const STEP = 2 ** -5;
    const slopeOf = (pick, at) => {
      const [up, down] = [STEP, -STEP].map((step) => {
        const moved = structuredClone(draft);
        pick(moved)[at] += step;
        return lossOf(moved);
      });
      return (up - down) / (2 * STEP);
    };
    const [readout, logits] = [3, 6].map((index) => network.parameters[index].gradient.values);
    expect(Math.max(...readout)).toBeGreaterThan(1);
    for (let at = 0; at < readout.length; at += 8)
      expect(readout[at]).toBeCloseTo(
        slopeOf((own) => own.readout, at),
        1,
      );
    expect(logits[0]).toBeCloseTo(
      slopeOf((own) => own.logits[2], 0),
      1,
    );
  });

  it("finds all of the teacher's gradient, as finite differences do", () => {
    const extent = { bins: 6, lanes: 2 };
    const start = randomGru(5, 8, 8, new Random(3));
    const targets = new Float32Array(8 * 12).map((_, at) => (at % 8 < 2 ? Math.sin(at) : NaN));
    const run = (weights) => {
      const gru = new Gru(weights, extent);
      gru.activity.values.set(gru.activity.values.map((_, at) => 2 * Math.cos(3 * at)));
      return {
        gru,
        loss: gru
          .forward()
          .reduce((sum, value, at) => sum + ((value - targets[at]) ** 2 / 2 || 0), 0),
      };
    };
    const { gru } = run(start);
    gru.backward(targets);
    gru.parameters.forEach(({ gradient }, matrix) => {
      expect(Math.max(...gradient.values)).toBeGreaterThan(0.02);
      gradient.values.forEach((slope, at) => {
        const [up, down] = [1, -1].map((sign) => {
          const moved = structuredClone(start);
          moved[matrix][at] += sign / 128;
          return run(moved).loss;
        });
        expect(slope).toBeCloseTo(64 * (up - down), 2);
      });
    });
  });

  it("joins members into a network that gives the mean of their outputs", () => {
    const other = randomDraft(dataset, [16, 8], new Random(2));
    const [one, two, both] = [draft, other, join([draft, other])].map((own) =>
      unroll(own).forward(),
    );
    expect(
      Math.max(...both.map((value, at) => Math.abs(value - (one[at] + two[at]) / 2))),
    ).toBeLessThan(0.01);
  });

  it("prunes silent cells without changing the outputs", () => {
    const padded = structuredClone(draft);
    for (let cell = 0; cell < 24; cell += 3) padded.input[CHANNELS * 24 + cell] = -3.9;
    const network = unroll(padded);
    const outputs = network.forward().slice();
    const rates = network.rates;
    expect(rates[0].filter((rate) => rate > 0).length).toBeLessThanOrEqual(16);
    const after = unroll(prune(padded, rates, [16, 16])).forward();
    expect(Math.max(...outputs.map((value, at) => Math.abs(value - after[at])))).toBeLessThan(1e-5);
  });
});

ci.describe("a fit", () => {
  // The budget is the network's alone. Beside the safeguards, so few bytes would leave it hardly a unit.
  const BUDGET = 10_000;
  const sized = { budget: BUDGET, isBare: true };
  const { training, test } = simulate({ channels: CHANNELS, seconds: 480 });
  let model;
  beforeAll(async () => {
    model = await fit("snn", training, { ...sized, train: "bptt", passes: 40 });
  });

  it("is pruned to its budget, and beats the local rule there", async () => {
    const { hidden, pruned_from: before } = model.provenance.settings;
    expect(before[0]).toBe(2 * hidden[0]);
    expect(planMemory(model).ramBytes).toBeLessThanOrEqual(BUDGET);
    expect(await scoreOf(model, test)).toBeGreaterThan(
      await scoreOf(await fit("snn", training, sized), test),
    );
  });

  it("goes on learning by the local rule", async () => {
    const turned = mapTarget(
      simulate({ channels: CHANNELS, seconds: 600 }).training,
      2,
      ([x, y], column) => (column ? x : -y),
    );
    expect(await scoreOf(model, turned)).toBeLessThan(0);
    expect(await scoreOf(model, turned, true)).toBeGreaterThan(0.5);
    expect(await scoreOf(model, test, true)).toBeGreaterThan((await scoreOf(model, test)) - 0.05);
  });

  it("takes several recordings, gaps in the target and dead channels", async () => {
    const gappy = mapCounts(
      mapTarget(training, 2, (velocity, column, bin) => (bin % 200 < 60 ? NaN : velocity[column])),
      (count, bin, channel) => (channel < 4 ? 0 : count),
    );
    const fitted = await fit("snn", [gappy, gappy], {
      train: "bptt",
      hidden: [24, 16],
      passes: 12,
    });
    expect(fitted.provenance.validation_r2).toBeGreaterThan(0.4);
    expect(fitted.stages[0].tensors["input.weights"].data.subarray(0, 4 * 24).some(Boolean)).toBe(
      false,
    );
    await expect(fit("snn", training, { train: "adam" })).rejects.toThrow(
      "--train takes local or bptt",
    );
    await expect(fit("wiener", training, { train: "bptt" })).rejects.toThrow("option of snn");
  });

  it("has NeuroBench's measures, as counted from its saved states", async () => {
    const frozen = structuredClone(model);
    const [{ tensors, options }] = frozen.stages;
    const [first, second] = options.cells;
    tensors["recurrent.weights"].data.fill(0);
    for (const name of ["input", "hidden", "readout"])
      tensors[`${name}.weights`].data.forEach((weight, at, all) => (all[at] = weight || 1));
    const pipeline = await Pipeline.load(frozen);
    const totals = { macs: 0, early: 0, late: 0 };
    const short = selectRange(test, { until: "20s" });
    const bins = short.counts.length;
    for (let bin = 0; bin < bins; bin++) {
      const counts = test.counts.values.subarray(bin * CHANNELS, (bin + 1) * CHANNELS);
      const baseline = pipeline.save().stages[0].tensors["centring.reader.baseline"].data;
      totals.macs += (first * counts.filter((count, at) => count !== baseline[at]).length) / bins;
      pipeline.step(counts);
      const firing = (layer) =>
        pipeline.save().stages[0].tensors[`${layer}.potential`].data.filter((value) => value > 4096)
          .length;
      totals.early += firing("first") / bins;
      totals.late += firing("second") / bins;
    }
    const dense = first * (CHANNELS + first + second) + 2 * second;
    const { neurobench, plan } = await benchmark(frozen, { recording: short });
    expect(neurobench).toEqual({
      footprintBytes: plan.ramBytes - plan.ioBytes - plan.stages[0].scratchBytes,
      connectionSparsity: expect.closeTo(first ** 2 / dense, 9),
      activationSparsity: expect.closeTo(1 - (totals.early + totals.late) / (first + second), 9),
      denseOperations: dense,
      effectiveMacs: expect.closeTo(totals.macs, 6),
      effectiveAcs: expect.closeTo(totals.early * second + totals.late * 2, 6),
    });
  });
});
