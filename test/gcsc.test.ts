// Sparse coding under a mixture of noises: the batch, the kernel, and what it cleans.
import { beforeAll, describe, expect, it } from "vitest";
import { VoltagePipeline, fit, scoreSpikes, sort, trace, voltageOf } from "../host/index.ts";
import { samplesOf } from "../host/io/voltage/memory.ts";
import { Random } from "../host/math/random.ts";
import { runsOf } from "../host/math/statistics.ts";
import { addAt } from "../host/methods/sorters/coding/dictionary.ts";
import { codedWindowFor } from "../host/methods/sorters/coding/window.ts";
import { createGcsc } from "../host/methods/sorters/gcsc/gcsc.ts";
import { Learning } from "../host/methods/sorters/gcsc/learning.ts";
import { mergeClosest } from "../host/methods/sorters/gcsc/mixture.ts";
import { mendBlocks } from "../host/methods/sorters/gcsc/suspects.ts";
import { MARGIN, NOISE_ONE } from "../host/model/stages/sorter.ts";
import { ENGINES } from "../host/runtime/machine.ts";
import { fista, lassoMinimum, shrinkBy } from "./reference/coding.ts";
import { impulseOf } from "./reference/impulses.ts";
import { tetrodes, wires } from "./support/arrays.ts";
import { figure } from "./support/figure.ts";
import { struck } from "./support/impulses.ts";
import { fitAndScore, record } from "./support/sorting.ts";
import {
  codeWindow,
  descentOf,
  relativeError,
  runStage,
  valuesOf,
  windowLength,
} from "./support/stages.ts";
import { FILTERS } from "./support/tied-filters.ts";
import { long } from "./support/tiers.ts";
import {
  WAVES,
  WINDOW,
  drawWaves,
  explainedBy,
  randomFilters,
  recover,
  rmsError,
  tunedSquaresError,
} from "./support/waves.ts";

/** One channel whose impulses reach the coder as they are. The mixture and the cells are in deviations of the noise. */
function stageOf(filters, cell, mixture, changes, jump = 5) {
  const options = {
    ...codedWindowFor(30_000),
    tail: 0,
    burst: 0,
    groups: [{ channels: 1, units: filters.length }],
    channels: 1,
    head: 8,
    covered: 8,
    components: mixture.length,
    givesSignal: false,
    ...changes,
  };
  const padded = (values) => new Float64Array(options.length).map((_, tap) => values[tap] ?? 0);
  const group = {
    cells: filters.map((filter) => ({ ...cell, waveform: padded(filter) })),
    levels: [0.6745 * NOISE_ONE],
    found: [{ unit: { channels: [0] } }],
    notes: { penalty: 3, noise: { responses: [padded([1])], gains: [1 / NOISE_ONE], mixture } },
  };
  return createGcsc({ method: "gcsc", options }, [group], [jump * NOISE_ONE]);
}

long.describe("a batch", () => {
  it.each(
    Object.entries({
      Gaussian: 0.00762,
      Laplace: 0.00732,
      Cauchy: 0.00815,
      "mix A": 0.00971,
      "mix B": 0.00818,
    }),
  )("in %s noise, from random filters, is within the paper's %f", (noise, bar) => {
    const random = new Random(1);
    const { signal, clean } = drawWaves(30, noise, random);
    const { encoder } = recover(signal, randomFilters(random), true);
    expect(figure(noise, rmsError(explainedBy(encoder), clean))).toBeLessThanOrEqual(bar);
  });

  it("in Gaussian noise is within 15% of tuned squares", () => {
    const waves = drawWaves(12, "Gaussian", new Random(2));
    const error = rmsError(explainedBy(recover(waves.signal, WAVES).encoder), waves.clean);
    expect(
      figure("Gaussian, known", error) / figure("squares", tunedSquaresError(waves)),
    ).toBeLessThanOrEqual(1.15);
  });

  it("with one component is the lasso at βσ²", () => {
    const random = new Random(3);
    const signal = new Float64Array(200).map(() => 0.5 * random.normal());
    FILTERS.forEach((filter, row) => addAt(signal, 30 + 25 * row, filter, 10 * random.normal()));
    const [variance, sparsity] = [0.25, 4];
    const mixture = [{ share: 1, mean: 0, variance }];
    const learning = new Learning({
      signal,
      dictionary: { channels: 1, filters: FILTERS },
      mixture,
      sparsity,
      isSigned: true,
    });
    learning.weigh();
    learning.code(2000);
    const ratio =
      (variance * learning.objective()) / lassoMinimum(signal, FILTERS, sparsity * variance);
    expect(figure("against the lasso", Math.abs(ratio - 1))).toBeLessThan(1e-5);
  });

  it("never lowers its log posterior from one round to the next", () => {
    const random = new Random(4);
    const { signal } = drawWaves(4, "impulsive", random);
    const mixture = [0.02, 0.05, 0.3].map((deviation) => ({
      share: 1 / 3,
      mean: 0,
      variance: deviation ** 2,
    }));
    const learning = new Learning({
      signal,
      dictionary: { channels: 1, filters: randomFilters(random) },
      mixture,
      sparsity: 150,
      isSigned: true,
    });
    const posteriors = Array.from({ length: 10 }, () => {
      learning.refitNoise(1, () => 1e-6);
      learning.weigh();
      learning.code(20);
      learning.refineFilters();
      return learning.logPosterior();
    });
    expect(learning.mixture).toHaveLength(3);
    expect(posteriors).toEqual(posteriors.toSorted((one, other) => one - other));
    expect(posteriors.at(-1) - posteriors[0]).toBeGreaterThan(100);
  });

  it("merges like components by their old shares, and no others", () => {
    const [narrow, wide] = [1, 100].map((variance) => ({ share: 0.3, mean: 0, variance }));
    expect(mergeClosest([narrow, wide])).toEqual([narrow, wide]);
    expect(mergeClosest([narrow, wide, { share: 0.1, mean: 0, variance: 120 }])).toEqual([
      narrow,
      { share: 0.4, mean: 0, variance: expect.closeTo(105) },
    ]);
  });

  describe("in impulsive noise", () => {
    const waves = drawWaves(30, "impulsive", new Random(5));
    let mixture, error;
    beforeAll(() => {
      const learning = recover(waves.signal, WAVES);
      [mixture, error] = [learning.mixture, rmsError(explainedBy(learning.encoder), waves.clean)];
    });

    it("has under half the error of tuned squares", () => {
      expect(
        figure("impulsive", error) / figure("squares", tunedSquaresError(waves)),
      ).toBeLessThanOrEqual(0.5);
    });

    it("finds the share and the size of the impulses", () => {
      const wide = mixture.slice(1);
      const share = wide.reduce((sum, own) => sum + own.share, 0);
      const variance = wide.reduce((sum, own) => sum + own.share * own.variance, 0) / share;
      expect(Math.abs(figure("share", share) - 0.05)).toBeLessThanOrEqual(0.02);
      expect(Math.abs(figure("deviation", Math.sqrt(variance)) / 0.2 - 1)).toBeLessThanOrEqual(0.2);
    });

    it("is matched by the kernel's stream to 10%", async () => {
      const unit = Math.sqrt(mixture[0].variance);
      const scaled = mixture.map(({ share, mean, variance }) => ({
        share,
        mean: mean / unit,
        variance: variance / unit ** 2,
      }));
      // A unit is never taken at under a quarter of its usual size, so that is set low.
      const cell = { amplitude: 16, spread: 40, chance: 1 / WINDOW };
      const signal = new Float64Array(waves.signal.length + WINDOW).map(
        (_, at) => (waves.signal[at] ?? 0) / unit,
      );
      const stage = stageOf(WAVES, cell, scaled, { length: 72, lag: 160, steps: 64, phases: 1 });
      const found = new Float64Array(waves.clean.length);
      for (const { unit: row, time, amplitude } of (await runStage(stage, [signal], "simd")).spikes)
        addAt(found, time, WAVES[row], amplitude * unit);
      expect(figure("stream", rmsError(found, waves.clean)) / error).toBeLessThanOrEqual(1.1);
    });
  });
});

describe.each(ENGINES)("the kernel on %s", (engine) => {
  const cell = { amplitude: 15, spread: 1, chance: 0.001 };
  const mixture = [
    { share: 0.98, mean: 0, variance: 1 },
    { share: 0.015, mean: 1, variance: 16 },
    { share: 0.005, mean: -2, variance: 400 },
  ];

  it("weighs an error as the mixture does in float64", async () => {
    const stage = stageOf(
      FILTERS.slice(0, 1),
      { ...cell, amplitude: 500 },
      mixture,
      { steps: 8 },
      500,
    );
    for (const error of [-40, -9, -4.2, 3.6, 4, 5, 12]) {
      const signal = new Float64Array(windowLength(stage.options)).fill(error, 60, 61);
      const after = await codeWindow(stage, [signal], engine);
      const { score, size } = impulseOf(mixture, error);
      expect(valuesOf(after, "noises.artifacts.scoresQ15", 2 ** 15)[MARGIN + 60]).toBeCloseTo(
        score,
        1.7,
      );
      expect(valuesOf(after, "noises.artifacts.sizes", NOISE_ONE)[MARGIN + 60]).toBeCloseTo(
        size,
        1,
      );
    }
  });

  it("codes a spike beside an impulse as FISTA does without it", async () => {
    const stage = stageOf(FILTERS.slice(0, 2), cell, mixture, { steps: 256, lag: 64 }, 500);
    const clean = new Float64Array(windowLength(stage.options));
    addAt(clean, 60, FILTERS[1], 15);
    const { bound, threshold } = descentOf(stage);
    const filters = runsOf(valuesOf(stage, "groups.waveforms", 2 ** 15), stage.options.length);
    const codesOf = (signal) => fista([signal], filters, bound, 256, shrinkBy(threshold));
    const hit = clean.map((value, at) => value + (at === 74 ? -40 : 0));
    const { codes } = await codeWindow(stage, [hit], engine);
    expect(figure("codes' error", relativeError(codes, codesOf(clean)))).toBeLessThan(0.05);
    expect(relativeError(codesOf(hit), codesOf(clean))).toBeGreaterThan(1);
  });
});

it("suspects are mended the same wherever the blocks are cut", async () => {
  const samples = struck(record(wires(2, { seconds: 0.2 })).samples, "Gaussian");
  const mendedIn = async (frames) => {
    const blocks = Array.from({ length: Math.ceil(samples.length / 2 / frames) }, (_, at) =>
      samples.subarray(2 * frames * at, 2 * frames * (at + 1)),
    );
    const values = [];
    for await (const block of mendBlocks(blocks, [160, 160])) values.push(...block);
    return values;
  };
  const whole = await mendedIn(samples.length);
  expect(whole.filter((value, at) => value !== samples[at]).length).toBeGreaterThan(50);
  for (const frames of [1, 33, 1000]) expect(await mendedIn(frames)).toEqual(whole);
});

long.describe.each([
  ["a wire", "fixed", wires(1, { seconds: 10 })],
  ["a tetrode", "Gaussian", tetrodes(1, { seconds: 10 })],
])("%s with %s impulses on 1 sample in 100", (_, law, scene) => {
  const { samples, truth } = record(scene);
  const hit = struck(samples, law);
  const voltage = voltageOf(hit, scene);
  let model;
  const traced = async (name, signal = voltage) =>
    samplesOf(await trace(await VoltagePipeline.load(model), signal, name));
  const accuracyOf = async (subject) =>
    scoreSpikes(await sort(await VoltagePipeline.load(subject), voltage), truth).accuracy;
  beforeAll(async () => void (model = await fit("gcsc", voltage)));

  it("is sorted, with no unit made of impulses", async () => {
    expect(model.output.units).toHaveLength(scene.units.length);
    expect(figure("accuracy", await accuracyOf(model))).toBeGreaterThan(0.97);
  });

  it("is cleaned of 98% of their energy", async () => {
    const errorOf = (own) => samples.reduce((sum, value, at) => sum + (own[at] - value) ** 2, 0);
    expect(figure("energy left", errorOf(await traced("cleaned")) / errorOf(hit))).toBeLessThan(
      0.02,
    );
  });

  it("has them scored, and hardly any other sample", async () => {
    const scores = await traced("artifacts");
    const large = [...hit.keys()].filter((at) => Math.abs(hit[at] - samples[at]) > 5 * 50);
    expect(
      figure("scored", large.filter((at) => scores[at] > 0.5).length / large.length),
    ).toBeGreaterThan(0.95);
    const wrong = scores.filter((score, at) => score > 0.5 && hit[at] === samples[at]);
    expect(figure("wrongly scored", wrong.length / hit.length)).toBeLessThan(0.001);
  });
});

long.describe("a wire with impulses", () => {
  const scene = wires(1, { seconds: 6 });
  const { samples, truth, voltage: clean } = record(scene);
  const voltage = voltageOf(struck(samples, "fixed"), scene);

  it("is sorted by a model that was fitted without any, as it is not by comp's", async () => {
    const accuracyOf = async (method) =>
      scoreSpikes(await sort(await VoltagePipeline.load(await fit(method, clean)), voltage), truth)
        .accuracy;
    expect(figure("unprepared", await accuracyOf("gcsc"))).toBeGreaterThan(0.95);
    expect(figure("comp", await accuracyOf("comp"))).toBeLessThan(0.7);
  });

  it.each(["gcsc+hmm", "gcsc+comp"])("is sorted by %s", async (method) => {
    expect(
      figure(method, (await fitAndScore(method, { voltage, truth })).accuracy),
    ).toBeGreaterThan(0.97);
  });
});
