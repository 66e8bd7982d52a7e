// Sparse deconvolution: its penalty, its clusters, close spikes and the LFP.
import { Matrix } from "ml-matrix";
import { beforeAll, describe, expect, it } from "vitest";
import { VoltagePipeline, fit, scoreSpikes, sort, trace, voltageOf } from "../host/index.ts";
import { SHAPES, across } from "../host/io/synthetic/shapes.ts";
import { samplesOf } from "../host/io/voltage/memory.ts";
import { Random } from "../host/math/random.ts";
import { dot, mean, runsOf } from "../host/math/statistics.ts";
import { principalAxes } from "../host/math/symmetric.ts";
import { addAt } from "../host/methods/sorters/coding/dictionary.ts";
import { cutoffOf, shrunkNorm } from "../host/methods/sorters/deconv/penalty.ts";
import {
  FREEDOM,
  errorsOf,
  fitClusters,
  smoothMeans,
} from "../host/methods/sorters/sorting/clusters.ts";
import { ENGINES, MODE_FOLLOW } from "../host/runtime/machine.ts";
import { batchMeans, filterFrame, nearnessOf } from "./reference/clusters.ts";
import { fista, logObjective, shrinkColumnsBy } from "./reference/coding.ts";
import { energyPeaks } from "./reference/neo.ts";
import { tetrodes, wires } from "./support/arrays.ts";
import { figure } from "./support/figure.ts";
import { record } from "./support/sorting.ts";
import {
  codeWindow,
  descentOf,
  relativeError,
  runStage,
  valuesOf,
  windowLength,
} from "./support/stages.ts";
import { ci, long } from "./support/tiers.ts";

const shareOf = (items, test) => items.filter(test).length / items.length;

describe("the log penalty's map", () => {
  const prox = (norm, alpha, beta) =>
    norm <= cutoffOf(alpha, beta) ? 0 : shrunkNorm(norm, alpha, beta);

  it.each([0.01, 0.1, 0.9, 1, 1.1, 10])("is as good as a fine search, at α = %f β", (alpha) => {
    const cutoff = cutoffOf(alpha, 1);
    for (const norm of [0.05, 0.3, 0.99 * cutoff, 1.01 * cutoff, 1, 1.5, 4]) {
      let least = Infinity;
      for (let kept = 0; kept <= norm; kept += 1e-5)
        least = Math.min(least, logObjective(kept, norm, alpha, 1));
      expect(Math.abs(logObjective(prox(norm, alpha, 1), norm, alpha, 1) - least)).toBeLessThan(
        1e-9,
      );
    }
  });

  it("has the known values at α = 0.1 and β = 1", () => {
    expect(cutoffOf(0.1, 1)).toBeCloseTo(0.602348, 6);
    expect(prox(1, 0.1, 1)).toBeCloseTo(0.9, 12);
  });
});

describe("drifting clusters", () => {
  long.it("are told apart as well as by their true means, and know their own error", () => {
    const [dimensions, frameCount, perFrame, random] = [12, 120, 400, new Random(1)];
    const centreOf = (label, frame) => 5 * label + (10 * frame) / (frameCount - 1);
    const frames = Array.from({ length: frameCount * perFrame }, (_, at) =>
      Math.floor(at / perFrame),
    );
    const truth = frames.map(() => random.below(2));
    const features = frames.map((frame, at) => {
      const widening =
        Math.sqrt(FREEDOM) / Math.hypot(...Array.from({ length: FREEDOM }, () => random.normal()));
      return new Float64Array(dimensions).map(
        (_, axis) => widening * random.normal() + (axis === 0 ? centreOf(truth[at], frame) : 0),
      );
    });
    const seconds = Array.from({ length: frameCount }, (_, frame) => frame);
    const errorOf = (labels) => shareOf(labels, (label, at) => label !== truth[at]);
    // A start with one label in five wrong.
    const rough = truth.map((label) => (random.uniform() < 0.2 ? 1 - label : label));
    const fitted = (wander) => {
      const { chances } = fitClusters({ features, frames, seconds }, rough, [wander, wander], 8);
      return { chances, labels: Array.from(chances[1], (chance) => Number(chance > 0.5)) };
    };

    const { chances, labels } = fitted(0.02);
    const error = figure("tracked", errorOf(labels));
    const best = figure(
      "true means",
      errorOf(features.map((point, at) => Number(point[0] > centreOf(0.5, frames[at])))),
    );
    expect(error - best).toBeLessThan(0.005);
    const estimates = chances.flatMap((own, label) => Object.values(errorsOf(own, labels, label)));
    figure("estimated", mean(estimates));
    for (const estimate of estimates) expect(Math.abs(estimate / error - 1)).toBeLessThan(0.25);
    expect(figure("frozen", errorOf(fitted(1e-12).labels))).toBeGreaterThan(0.2);
  });

  it("have the means of the batch solution, and a filter ends on the last", () => {
    const [size, count, wander, random] = [4, 15, 0.3, new Random(2)];
    const root = Matrix.zeros(size, size).apply(function (row, column) {
      this.set(row, column, random.normal() + Number(row === column));
    });
    const [scale, walk] = [root.mmul(root.transpose()), Matrix.eye(size).mul(wander)];
    const frames = Array.from({ length: 6 * count }, (_, at) => at % count).filter(
      (frame) => frame !== 7,
    );
    const features = frames.map((frame) =>
      new Float64Array(size).map(() => frame + random.normal()),
    );
    const weights = Float64Array.from(frames, () => random.uniform());
    const seconds = Array.from({ length: count }, (_, frame) => frame);
    const sums = seconds.map((frame) => {
      const own = weights.map((weight, at) => (frames[at] === frame ? weight : 0));
      const sum = Array.from({ length: size }, (_, axis) =>
        dot(
          own,
          Float64Array.from(features, (point) => point[axis]),
        ),
      );
      return { weight: mean(own) * own.length, sum };
    });
    const principal = principalAxes(scale);
    const cluster = {
      axes: principal.map(({ axis }) => Float64Array.from(axis)),
      scales: principal.map(({ variance }) => variance),
      wander,
    };

    const found = smoothMeans(cluster, { features, frames, seconds }, weights);
    expect(figure("smoother", relativeError(found, batchMeans(sums, scale, walk)))).toBeLessThan(
      1e-6,
    );
    const last = sums.reduce((belief, frame) => filterFrame(belief, frame, scale, walk), {
      mean: Matrix.zeros(size, 1),
    });
    expect(figure("filter", relativeError(found.slice(-1), [last.mean.to1DArray()]))).toBeLessThan(
      1e-6,
    );
  });
});

ci.describe("on a tetrode where a fifth of the spikes are within 1 ms of another", () => {
  const sampleRate = 25_000;
  const four = tetrodes(1, { sampleRate });
  const more = [
    { shape: across(SHAPES[1], [1, 0.2, 0.7, 0.3]), snr: 8 },
    { shape: across(SHAPES[2], [0.6, 1, 0.3, 0.1]), snr: 9 },
  ];
  const units = [...four.units, ...more].map((unit) => ({ ...unit, rate: 23, jitter: 0.1 }));
  const [training, test] = [1, 2].map((seed) => record({ ...four, units, seed }));
  const { truth } = test;
  const [tolerance, close, near] = [0.4, 0.3, 1].map((ms) => (ms * sampleRate) / 1000);
  const all = [...truth.samples.keys()];
  const gapOf = (at, step) => Math.abs(truth.samples[at] - (truth.samples[at + step] ?? Infinity));
  const gaps = all.map((at) => Math.min(gapOf(at, -1), gapOf(at, 1)));

  /** For each true spike, whether its own unit was reported there. */
  const foundBy = (spikes) => {
    const matches = scoreSpikes(spikes, truth).units.map(({ match }) => Number(match));
    return all.map((at) =>
      spikes.samples.some(
        (sample, own) =>
          Math.abs(sample - truth.samples[at]) <= tolerance &&
          spikes.units[own] === matches[truth.units[at]],
      ),
    );
  };
  /** Each detection in turn claims the nearest free spike. Gives the misses once the false ones pass a count. */
  const missesOf = (detections, falseMax = Infinity) => {
    const free = new Set(all);
    let falseCount = 0;
    for (const sample of detections) {
      const distanceTo = (at) => Math.abs(truth.samples[at] - sample);
      const [nearest] = all
        .filter((at) => distanceTo(at) <= tolerance && free.has(at))
        .sort((one, other) => distanceTo(one) - distanceTo(other));
      if (!free.delete(nearest) && ++falseCount > falseMax) break;
    }
    return { misses: free.size, falseCount };
  };
  let model, spikes, found;
  beforeAll(async () => {
    model = await fit("deconv", training.voltage);
    spikes = await sort(await VoltagePipeline.load(model), test.voltage);
    found = foundBy(spikes);
    expect(
      figure(
        "near another",
        shareOf(gaps, (gap) => gap <= near),
      ),
    ).toBeGreaterThan(0.195);
  });

  it("it misses under half as many as the energy operator at its best, with as many false", () => {
    const { misses, falseCount } = missesOf(spikes.samples);
    const rivals = [1, 2, 4].flatMap((lag) =>
      [4, 8, 16].map(
        (apart) => missesOf(energyPeaks(test.samples, 4, lag, apart), falseCount).misses,
      ),
    );
    figure("false", falseCount);
    expect(figure("misses", misses / all.length)).toBeLessThanOrEqual(
      figure("NEO's misses", Math.min(...rivals) / all.length) / 2,
    );
  });

  it("it finds 90% of those 0.3 to 1 ms apart", () => {
    const chosen = all.filter((at) => gaps[at] >= close && gaps[at] <= near);
    expect(
      figure(
        "recall",
        shareOf(chosen, (at) => found[at]),
      ),
    ).toBeGreaterThanOrEqual(0.9);
  });

  it("it doubles under 1% of spikes", () => {
    const alone = all.filter((at) => gaps[at] > near);
    const countAt = (at) =>
      spikes.samples.filter((sample) => Math.abs(sample - truth.samples[at]) <= close).length;
    expect(
      figure(
        "doubles",
        shareOf(alone, (at) => countAt(at) > 1),
      ),
    ).toBeLessThan(0.01);
  });

  it("it recovers both spikes of 80% of closer pairs, which the codes alone do not", async () => {
    const firsts = all.filter((at) => gapOf(at, 1) < close);
    const recovered = (own) => shareOf(firsts, (at) => own[at] && own[at + 1]);
    expect(figure("pairs", recovered(found))).toBeGreaterThanOrEqual(0.8);
    const plain = structuredClone(model);
    plain.stages[1].options.seeksPairs = false;
    const without = foundBy(await sort(await VoltagePipeline.load(plain), test.voltage));
    expect(figure("pairs, unsought", recovered(without))).toBeLessThan(0.5);
  });

  const waveformOf = (stage, unit) =>
    runsOf(valuesOf(stage, "groups.waveforms", 2 ** 15), stage.options.length).slice(
      4 * unit,
      4 * unit + 4,
    );

  it.each(ENGINES)("the kernel's codes on %s are those of FISTA in float64", async (engine) => {
    const stage = structuredClone(model.stages[1]);
    stage.options.burst = 0;
    stage.tensors["groups.burstSums"] = { dtype: "I32", shape: [0], data: new Int32Array(0) };
    const { length, hop, reach, steps } = stage.options;
    const signals = waveformOf(stage, 0).map((waveform) => {
      const signal = new Float64Array(windowLength(stage.options));
      addAt(signal, hop + reach + 16, waveform, 20);
      return signal;
    });
    const { bound, threshold, one } = descentOf(stage);
    const alphas = valuesOf(stage, "penalties.alphas", one);
    const filters = runsOf(valuesOf(stage, "coders.filters", 2 ** 15), length);
    const expected = fista(
      signals,
      filters,
      bound,
      steps,
      shrinkColumnsBy((step) => alphas[step], threshold),
    );
    const { codes } = await codeWindow(stage, signals, engine);
    expect(figure("codes' error", relativeError(codes, expected))).toBeLessThan(0.02);
  });

  it.each(ENGINES)(
    "the kernel's mean on %s follows a unit as the filter does in float64",
    async (engine) => {
      const stage = model.stages[1];
      const { length, hop, frameHops } = stage.options;
      const [frameCount, perFrame, frameLength] = [6, 10, frameHops * hop];
      const basis = runsOf(valuesOf(stage, "clusters.basis", 2 ** 15), length);
      const size = 4 * basis.length;
      const firstOf = (own, name, one) => [
        ...valuesOf(own, `clusters.${name}`, one).subarray(0, size),
      ];
      const [scale, walk, doubt] = ["scalesQ16", "wanderQ16", "doubtsQ16"].map((name) =>
        Matrix.diag(firstOf(stage, name, 2 ** 16)),
      );
      const axes = runsOf(valuesOf(stage, "clusters.axes", 2 ** 15), 8 * Math.ceil(size / 8)).slice(
        0,
        size,
      );
      const waveform = waveformOf(stage, 0);
      const features = Float64Array.from(
        waveform.flatMap((own) => basis.map((axis) => dot(axis, own))),
      );
      const start = firstOf(stage, "meansQ14", 2 ** 14);

      // The first unit's frames end with every `frameHops` hops. It grows by 3% in each.
      const signals = waveform.map(() => new Float64Array(frameCount * frameLength));
      let belief = { mean: Matrix.columnVector(start), doubt };
      for (let frame = 0; frame < frameCount; frame++) {
        const amplitude =
          valuesOf(stage, "groups.amplitudesQ8", 2 ** 14)[0] * (1.03 + 0.03 * frame);
        for (let spike = 1; spike <= perFrame; spike++)
          signals.forEach((signal, channel) =>
            addAt(signal, frame * frameLength + 1000 * spike, waveform[channel], amplitude),
          );
        const point = axes.map((axis) => amplitude * dot(features, axis));
        const weight =
          perFrame * nearnessOf(point, belief.mean, Matrix.add(scale, belief.doubt), FREEDOM);
        belief = filterFrame(
          belief,
          { weight, sum: point.map((value) => weight * value) },
          scale,
          walk,
        );
      }
      const after = await runStage(stage, signals, engine, MODE_FOLLOW);
      const moveOf = (values) => [values.map((value, axis) => value - start[axis])];
      expect(
        figure(
          "mean's error",
          relativeError(
            moveOf(firstOf(after, "meansQ14", 2 ** 14)),
            moveOf(belief.mean.to1DArray()),
          ),
        ),
      ).toBeLessThan(0.02);
      expect(
        figure(
          "doubt's error",
          relativeError([firstOf(after, "doubtsQ16", 2 ** 16)], [belief.doubt.diag()]),
        ),
      ).toBeLessThan(0.02);
    },
  );
});

ci.it.each([
  ["a wire", wires(1, { seconds: 10 })],
  ["a tetrode", tetrodes(1, { seconds: 10 })],
])("the LFP of %s has lost its spikes and kept its slow waves", async (_, scene) => {
  const wave = (at) =>
    1500 * Math.sin((2 * Math.PI * 8 * Math.floor(at / scene.channels)) / scene.sampleRate);
  // The noise is drawn first, so it is the same without the units.
  const [whole, wanted] = [scene, { ...scene, units: [] }].map((own) =>
    record(own).samples.map((value, at) => value + wave(at)),
  );
  const voltage = voltageOf(whole, scene);
  const lfp = await samplesOf(
    await trace(await VoltagePipeline.load(await fit("deconv", voltage)), voltage, "lfp"),
  );
  const errorOf = (samples) =>
    wanted.reduce((sum, value, at) => sum + (samples[at] - value) ** 2, 0);
  expect(figure("spikes' energy left", errorOf(lfp) / errorOf(whole))).toBeLessThan(0.03);
});
