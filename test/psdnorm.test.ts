// psdnorm as a stage and as usleep's layer, and bandpower after it.
import { numpy as np } from "@jax-js/jax";
import { describe, expect, it } from "vitest";
import { EegPipeline, adapt, decodeEeg, eegOf, fit, planMemory } from "../host/index.ts";
import { Random } from "../host/math/random.ts";
import { mean, variance } from "../host/math/statistics.ts";
import { bankOf, conditionerOf } from "../host/methods/eeg/filters.ts";
import { logitsOf } from "../host/methods/eeg/network.ts";
import { calibrated, sitesOf, valuesAt, withValues } from "../host/methods/eeg/normaliser.ts";
import { probe, samplesAfter } from "../host/methods/eeg/probe.ts";
import { stageOf } from "../host/methods/eeg/usleep/fit.ts";
import { decodedOf, freshWeights } from "../host/methods/eeg/usleep/network.ts";
import { psdNorm } from "../host/methods/eeg/usleep/psdnorm-layer.ts";
import { compile, compileGradient, constant, delayed } from "../host/methods/networks/graph.ts";
import { blockOf } from "../host/methods/networks/weights.ts";
import { createStage } from "../host/model/model.ts";
import { bandGain, psdNormalised, welch } from "./reference/eeg.ts";
import { scoreOn, shifted, simulatePerson, times } from "./support/eeg.ts";
import { figure } from "./support/figure.ts";
import { ci, long } from "./support/tiers.ts";

const worstGap = (got, wanted) =>
  wanted.reduce((most, own, at) => Math.max(most, Math.abs(own - got[at])), 0);
const channelOf = (frames, channel, width) =>
  Array.from(frames).filter((_, at) => at % width === channel);

function autoregressive(length, pole, gain, seed) {
  const random = new Random(seed);
  let last = 0;
  return times(length, () => gain * (last = pole * last + random.normal()));
}
const wire = (values, person = "one") =>
  eegOf(values, { sampleRate: 100, channelNames: ["Cz"], person });

describe("the stage", () => {
  const signals = times(8, (at) =>
    autoregressive(60_000, -0.3 + (1.1 * at) / 7, 0.5 + (1.5 * ((3 * at) % 8)) / 7, at),
  );
  const people = signals.map((own, at) => wire(own, `person ${at}`));
  const outputOf = async (model, eeg) => [
    ...(await decodeEeg(await EegPipeline.load(model), eeg)).values.values,
  ];
  /** RMS over signals and frequencies, about each frequency's mean. */
  const spreadOf = (all) => {
    const spectra = all.map((own) =>
      welch(own.slice(0, 30_000), 64, 64)
        .slice(0, 33)
        .map((power) => 10 * Math.log10(power)),
    );
    return Math.sqrt(mean(times(33, (bin) => variance(spectra.map((own) => own[bin])))));
  };

  long.it.each([
    [5, 1.3],
    [17, 0.4],
  ])("with %i taps brings eight spectra within %f dB", async (taps, most) => {
    const model = await fit("psdnorm", people, { taps });
    const outputs = [];
    for (const eeg of people) outputs.push(await outputOf((await adapt(model, eeg)).model, eeg));
    expect(figure("the raw spread", spreadOf(signals))).toBeGreaterThan(4);
    expect(figure(`the spread with ${taps} taps`, spreadOf(outputs))).toBeLessThan(most);
    const followed = await Promise.all(
      people.map(async (eeg) => (await outputOf(model, eeg)).slice(30_000)),
    );
    expect(figure("the same, following", spreadOf(followed))).toBeLessThan(most + 0.1);
  });

  it.each([1, 9])(
    "gives what its equations do with %i taps, and a unit impulse where P is R",
    async (taps) => {
      const model = await fit("psdnorm", people.slice(0, 3), { taps });
      const [site] = sitesOf(model.stages);
      const levels = Int16Array.from(signals[7], (value) => 20 * value);
      const stages = await calibrated(model.stages, site, [levels]);
      const input = channelOf(await samplesAfter(stages.slice(0, 1), levels), 0, 4);
      const half = channelOf(valuesAt(stages, site, "reference"), 0, 4).map((log) =>
        Math.exp(2 * log),
      );
      // The kernel takes out a running mean, and this the whole signal's.
      const wanted = psdNormalised(input, welch(input, taps), [
        ...half,
        ...half.slice(1).reverse(),
      ]);
      const inner = [stages[0], { ...stages[1], options: { ...stages[1].options, isLast: false } }];
      expect(
        figure("its gap", worstGap(channelOf(await samplesAfter(inner, levels), 0, 4), wanted)),
      ).toBeLessThan(0.01);

      const reference = valuesAt(stages, site, "powers").map((power) => Math.log(power || 1) / 2);
      const same = await calibrated(withValues(model.stages, site, { reference }), site, [levels]);
      expect(
        worstGap(
          channelOf(valuesAt(same, site, "filters"), 0, 4),
          [1, 0, 0, 0, 0].slice(0, half.length),
        ),
      ).toBeLessThan(1e-5);
    },
  );

  it("keeps each sample's time, follows until it is adapted, and then stays fixed", async () => {
    const model = await fit("psdnorm", people[3]);
    const { times: seconds, values } = await decodeEeg(
      await EegPipeline.load(model, { frozen: true }),
      wire(times(500, (at) => Number(at === 200))),
    );
    expect([
      seconds.length,
      seconds[0],
      seconds[values.values.indexOf(Math.max(...values.values))],
    ]).toEqual([500, 0, expect.closeTo(2)]);
    const filtersAfter = async (own) => {
      const pipeline = await EegPipeline.load(own);
      pipeline.push(signals[0].slice(0, 500));
      return [own, pipeline.save()].map(({ stages }) => stages[1].tensors["normaliser.filters"]);
    };
    const [following, fixed] = [
      await filtersAfter(model),
      await filtersAfter((await adapt(model, people[7])).model),
    ];
    expect(following[1]).not.toEqual(following[0]);
    expect(fixed[1]).toEqual(fixed[0]);
  });

  it("takes under 8 KiB for 19 channels, with its front end", async () => {
    const model = await fit(
      "psdnorm",
      simulatePerson(1, { seconds: 5, sampleRate: 160, channelNames: times(19, (at) => `C${at}`) }),
    );
    expect(figure("psdnorm's bytes", planMemory(model).ramBytes)).toBeLessThanOrEqual(8192);
  });
});

describe("the layer", () => {
  const [LENGTH, WIDTH] = [300, 2];
  const columns = [autoregressive(LENGTH, 0.7, 2, 1), autoregressive(LENGTH, -0.2, 0.5, 2)];
  const frames = blockOf(
    [LENGTH, 1, 1, WIDTH],
    (at) => 3 + columns[at % WIDTH][Math.floor(at / WIDTH)],
  );
  const white = (spectra) => np.ones(spectra.shape).add(spectra.mul(0));
  const through = (taps, referenceOf?) =>
    compile((_, batch) => psdNorm(batch("frames"), taps, referenceOf))({}, { frames }).values;

  it("is InstanceNorm with one tap", () => {
    const wanted = columns[0].map(
      (value) => (value - mean(columns[0])) / Math.sqrt(variance(columns[0])),
    );
    expect(worstGap(channelOf(through(1), 0, WIDTH), wanted)).toBeLessThan(1e-5);
  });

  it("gives what its equations do, and only a delay where P is R", () => {
    const wanted = psdNormalised(columns[0], welch(columns[0], 5, 5), Array(5).fill(1));
    expect(worstGap(channelOf(through(5, white), 0, WIDTH), wanted)).toBeLessThan(1e-5);
    const centred = columns[1].map((value) => value - mean(columns[1]));
    expect(
      worstGap(channelOf(through(5, np.sqrt), 1, WIDTH), [0, 0, ...centred.slice(0, -2)]),
    ).toBeLessThan(1e-5);
  });

  it("has the gradient of finite differences", () => {
    const weights = times(LENGTH, (at) => Math.sin(at));
    const loss = (weight) =>
      psdNorm(weight("frames"), 5, white)
        .mul(constant([LENGTH, 1, 1, WIDTH], (at) => (at % WIDTH ? 0 : weights[at / WIDTH])))
        .sum();
    const { gradients } = compileGradient(loss)({ frames }, {});
    const lossAt = (place, nudge) => {
      const own = columns[0].with(place, columns[0][place] + nudge);
      return psdNormalised(own, welch(own, 5, 5), Array(5).fill(1)).reduce(
        (sum, value, at) => sum + value * weights[at],
        0,
      );
    };
    const wanted = times(40, (place) => (lossAt(place, 1e-5) - lossAt(place, -1e-5)) / 2e-5);
    expect(
      figure(
        "the layer's gradient",
        worstGap(channelOf(gradients.frames.values, 0, WIDTH), wanted),
      ),
    ).toBeLessThan(1e-3);
  });
});

it("usleep streams what it is trained as", async () => {
  const random = new Random(1);
  const levels = [
    { width: 8, reach: 5, taps: 5 },
    { width: 12, reach: 3, taps: 3 },
    { width: 4, reach: 2 },
  ];
  const options = { channels: 3, binSamples: 32, lags: 2, levels, classes: 3, bits: 32 };
  const weights = {
    ...freshWeights(options, random),
    "classifier.readout.weights": blockOf([8, 3], () => random.normal()),
  };
  const statistics = levels.slice(0, 2).map(({ width, taps }) => ({
    means: times(width, () => random.uniform()),
    filters: times((width * (taps + 1)) / 2, () => random.normal()),
  }));
  let stages = [conditionerOf(3, 100, 0.01, {}), stageOf(options, weights)];
  sitesOf(stages).forEach((site, depth) => (stages = withValues(stages, site, statistics[depth])));
  const samples = Int16Array.from(times(64 * 3, () => 100 * random.normal()));
  let streamed;
  await probe(
    stages,
    samples,
    0,
    ({ output }) => (streamed = Array.from(output, (score) => score / 2 ** 20)),
  );

  const normalise = (active, taps, depth) => {
    const [{ means, filters }, { width }] = [statistics[depth], levels[depth]];
    const centred = active.sub(constant([width], (at) => means[at]));
    const tapAt = (tap) =>
      constant([width], (at) => filters[Math.abs(tap - (taps >> 1)) * width + at]);
    const terms = times(taps, (tap) => delayed(centred.ref, tap).mul(tapAt(tap)));
    centred.dispose();
    return terms.reduce((sum, term) => sum.add(term));
  };
  const graph = (weight, batch) =>
    logitsOf(weight, decodedOf(weight, levels, batch("frames"), normalise).mean(0).reshape([1, 8]));
  const frames = { shape: [64, 1, 1, 4], values: await samplesAfter(stages.slice(0, 1), samples) };
  const parts = Array.from(compile(graph)(weights, { frames }).values, Math.exp);
  expect(Math.min(...streamed)).toBeGreaterThan(1e-4);
  expect(
    worstGap(
      streamed,
      parts.map((part) => part / (parts[0] + parts[1] + parts[2])),
    ),
  ).toBeLessThan(1e-5);
});

describe("bandpower", () => {
  it.each([3, 8, 10.2, 13, 20])("has the power of a Butterworth band at %f Hz", async (hertz) => {
    const options = { channels: 1, binSamples: 1000, lags: 1, bands: 1, classes: 2 };
    const stage = createStage(
      { method: "bandpower", options },
      { "bank.coefficients": bankOf([[8, 13]], 100), "classifier.gains": [0.1, 0, 0, 0] },
    );
    const levels = Int16Array.from(
      times(2000, (at) => Math.round(1e4 * Math.sin((2 * Math.PI * hertz * at) / 100))),
    );
    let log;
    await probe(
      [conditionerOf(1, 100, 1e-4, {}), stage],
      levels,
      0,
      ({ floats }) => (log = 10 * floats("classifier.features")[0]),
    );
    expect(log).toBeCloseTo(Math.log(bandGain(hertz, [8, 13], 100) / 2), 1);
  });

  ci.it("carries over to other amplifiers after psdnorm, and not without", async () => {
    const training = times(6, (seed) => simulatePerson(seed)).flat();
    const people = await Promise.all(times(8, (seed) => shifted(simulatePerson(10 + seed), seed)));
    const plain = await scoreOn(await fit("bandpower", training), people, false);
    const adapted = await scoreOn(await fit("psdnorm+bandpower", training), people);
    expect(adapted.balancedAccuracy).toBeGreaterThan(Math.max(0.9, plain.balancedAccuracy + 0.1));
  });
});
