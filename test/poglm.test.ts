// poglm: its stage and its bound against float64, and what a fit finds. test/long has the paper's protocol.
import { beforeAll, describe, expect, it } from "vitest";
import { decoderReport } from "../host/methods/decoders/report.ts";
import { type Model, fit, planMemory } from "../host/index.ts";
import { createDataset } from "../host/methods/decoders/dataset.ts";
import { compile } from "../host/methods/networks/graph.ts";
import { weightsIn } from "../host/methods/networks/weights.ts";
import { corpusOf } from "../host/methods/decoders/poglm/corpus.ts";
import { LAW_NAMES, RATE_MIN, REST, blankWeights } from "../host/methods/decoders/poglm/design.ts";
import { LAWS } from "../host/methods/decoders/poglm/laws.ts";
import { connectivityOf } from "../host/methods/decoders/poglm/report.ts";
import { Sampler } from "../host/methods/decoders/poglm/sampler.ts";
import { outputOf, stageOf } from "../host/methods/decoders/poglm/stage.ts";
import { Terms } from "../host/methods/decoders/poglm/terms.ts";
import { Random } from "../host/math/random.ts";
import { SCHEMES } from "../host/model/stages/poglm.ts";
import {
  RELAXED,
  devianceOf,
  logRatioOf,
  networkOf,
  posteriorOf,
  predictedDrives,
  sigmoid,
  softplus,
} from "./reference/poglm.ts";
import { figure } from "./support/figure.ts";
import {
  PSI,
  batchOf,
  bitsOf,
  estimatorOf,
  outputsOf,
  paperDesign,
  plantedNetwork,
  randomWeights,
  recordingOf,
  signsRecovered,
  visibleTrain,
} from "./support/poglm.ts";
import { storedOrFitted } from "./support/stored-models.ts";
import { ci } from "./support/tiers.ts";

const worstError = (got, wanted) =>
  Math.max(...wanted.flatMap((row, bin) => row.map((value, at) => Math.abs(got[bin][at] - value))));

describe("the stage gives what its equations do", () => {
  const [CHANNELS, LATENTS, LIMIT, SHARE] = [7, 3, 0.5, 1 / 16];
  const rows = visibleTrain(plantedNetwork(CHANNELS), CHANNELS, 200, new Random(1));
  const dataset = createDataset([recordingOf(rows)], undefined);
  const corpus = corpusOf(dataset);
  const { means, gains } = corpus.inlet;
  const features = rows.map((row) => row.map((count, at) => (count - means[at]) * gains[at]));

  function modelOf(scheme, bits) {
    const design = paperDesign({ channels: CHANNELS, latents: LATENTS, scheme });
    const sizes = { channels: CHANNELS, latents: LATENTS, lags: PSI.length };
    const options = { ...sizes, scheme, bits, followQ24: SHARE * 2 ** 24 };
    const stage = stageOf(options, randomWeights(design, new Random(2)), corpus, LIMIT);
    const { input } = dataset;
    return {
      model: { input, output: outputOf(options, input, corpus), stages: [stage], provenance: {} },
      network: networkOf(weightsIn(stage, blankWeights(design)), PSI),
    };
  }

  it.each([...SCHEMES.map((scheme) => [scheme, 32]), ["forward-backward", 8]])(
    "%s, with weights of %i bits",
    async (scheme, bits) => {
      const { model, network } = modelOf(scheme, bits);
      const got = await outputsOf(model, rows);
      const delay = scheme === "forward-backward" ? PSI.length : 0;
      const { g } = posteriorOf(network, features, (rate) => rate - REST);
      expect(worstError(got.hidden.slice(delay), g.slice(0, rows.length - delay))).toBeLessThan(
        1e-5,
      );

      const rates = predictedDrives(network, features, REST).map((row) =>
        row.map((drive, at) => corpus.scales[at] * (softplus(drive) + RATE_MIN)),
      );
      expect(worstError(got.next, rates.slice(1))).toBeLessThan(2e-5);

      let averages = [[...corpus.means], [...corpus.means]];
      const surprises = rows.map((row, bin) => {
        averages = [row, rates[bin]].map((own, which) =>
          averages[which].map((mean, at) => mean + SHARE * (own[at] - mean)),
        );
        return [devianceOf(row, rates[bin]), devianceOf(...averages) / LIMIT];
      });
      const both = got.surprise.map((own, bin) => [own, got.score[bin]]);
      expect(worstError(both, surprises)).toBeLessThan(2e-4);
    },
  );

  it("predicts a bin without its counts, or any later ones", async () => {
    const { model } = modelOf("forward-backward", 32);
    const changed = rows.map((row, bin) => (bin < 100 ? row : row.map((count) => count + 2)));
    const [before, after] = [await outputsOf(model, rows), await outputsOf(model, changed)];
    // Row 99 holds the rates of bin 100.
    expect(after.next.slice(0, 100)).toEqual(before.next.slice(0, 100));
    expect(after.next[100]).not.toEqual(before.next[100]);
  });
});

describe("the bound", () => {
  const x = visibleTrain(plantedNetwork(3), 3, 8, new Random(3));
  const logFactorials = x.flat().reduce((sum, count) => sum + Math.log([1, 1, 2, 6, 24][count]), 0);

  it.each([
    ...LAW_NAMES.map((law) => [law, "forward-backward"]),
    ["exponential", "forward"],
    ["exponential", "forward-self"],
    ["gumbel-softmax", "forward-self"],
    ["poisson", "forward-self"],
  ])(
    "of %s and %s has the equations' value, and their gradient if it is pathwise",
    (law, scheme) => {
      const design = paperDesign({ law, scheme });
      const weights = randomWeights(design, new Random(4));
      const { noise } = new Sampler(design).withDraws(batchOf([x]), weights, new Random(5));
      const { noises } = LAWS[law];
      const boundOf = (network) => {
        const draws = [];
        const drawn = posteriorOf(network, x, (rate, bin, unit) => {
          const start = (2 * bin + unit) * noises;
          draws.push(RELAXED[law](rate, [...noise.values.subarray(start, start + noises)]));
          return draws.at(-1).count;
        });
        const densityOf = (_, rate, bin, unit) => draws[2 * bin + unit].logDensityAt(rate);
        return logRatioOf(network, x, drawn, densityOf, (drive) => sigmoid(drive) + RATE_MIN);
      };
      const { loss, gradients } = estimatorOf(design)(weights, batchOf([x]), new Random(5));
      expect(-loss - logFactorials).toBeCloseTo(boundOf(networkOf(weights, PSI)), 2);
      if (law === "poisson") return;
      for (const [name, { values }] of Object.entries(gradients)) {
        const movedBy = (step) => {
          const moved = Float64Array.from(weights[name].values, (own, at) => own + (at ? 0 : step));
          return boundOf(
            networkOf({ ...weights, [name]: { ...weights[name], values: moved } }, PSI),
          );
        };
        const slope = (movedBy(1e-5) - movedBy(-1e-5)) / 2e-5;
        expect(Math.abs(values[0] + slope), name).toBeLessThan(0.01 * (1 + Math.abs(slope)));
      }
    },
  );

  it("by the score function has the gradient of its mean", () => {
    // A hidden unit with no links leaves −KL(g ‖ f) = g ln (f / g) + g − f in each bin.
    const design = paperDesign({ channels: 1, latents: 1, law: "poisson", scheme: "forward" });
    const weights = blankWeights(design);
    weights["hidden.past.bias"].values[0] = 1;
    const batch = batchOf([[[0], [0]]], 40_000);
    const { gradients } = estimatorOf(design)(weights, batch, new Random(6));
    const g = sigmoid(1);
    expect(gradients["hidden.past.bias"].values[0]).toBeCloseTo(
      2 * Math.log(g / 0.5) * g * (1 - g),
      2,
    );
  });

  it.each(["exponential", "rayleigh", "half-normal", "poisson"])(
    "%s has its rate as its mean",
    (law) => {
      const random = new Random(7);
      const noise = new Float32Array(40_000).map(() => LAWS[law].noise(random));
      const total = noise.reduce((sum, _, at) => sum + LAWS[law].countOf(0.7, noise, at), 0);
      expect(total / noise.length).toBeCloseTo(0.7, 1.6);
    },
  );

  it("stands beside the prediction that the stage makes", () => {
    const design = paperDesign({ link: "softplus", rest: REST });
    const weights = randomWeights(design, new Random(8));
    const batch = new Sampler(design).withRates(batchOf([x]), weights);
    const got = compile(Terms.graph(design, (terms) => terms.prediction()))(weights, batch);
    const rates = predictedDrives(networkOf(weights, PSI), x, REST)
      .flat()
      .map((drive) => softplus(drive) + RATE_MIN);
    const wanted = x
      .flat()
      .reduce((sum, count, at) => sum + count * Math.log(rates[at]) - rates[at], 0);
    expect(got.values[0]).toBeCloseTo(wanted, 3);
  });
});

describe("a fit to cells that a hidden one drives", () => {
  const CHANNELS = 20;
  const network = plantedNetwork(CHANNELS);
  // And one true link, from cell 3 to cell 15.
  network.W[15][3] = 2;
  const [training, test] = [1, 2].map((seed) =>
    visibleTrain(network, CHANNELS, 5000, new Random(seed)),
  );
  let model: Model;
  beforeAll(async () => {
    model = await storedOrFitted("poglm", () =>
      fit("poglm", recordingOf(training), { latents: 1, passes: 15 }),
    );
  });

  it("recovers its signs and the link, and maps them", async () => {
    const rows = connectivityOf(model.stages[0]).slice(0, CHANNELS);
    const signs = signsRecovered(rows.map((row) => row[CHANNELS]));
    expect(figure("poglm, planted signs recovered", signs)).toBeGreaterThanOrEqual(0.9);
    const page = await decoderReport(model, [recordingOf(training)]);
    expect(page).toMatch(/weight<\/th><\/tr>\n<tr><td>cell_3<\/td><td>cell_15<\/td><td>0\./);
    expect(page.match(/class="above"/g).length).toBeGreaterThan(3);
  });

  ci.it("predicts other bins better than a plain GLM does", async () => {
    const plain = await fit("poglm", recordingOf(training), { latents: 0, passes: 20 });
    const bitsBy = async (own) =>
      bitsOf((await outputsOf(own, test)).next, test, own.input.meanCounts);
    const [ours, theirs] = [await bitsBy(model), await bitsBy(plain)];
    figure("poglm, bits a spike beside a planted cell", ours);
    figure("a plain GLM there", theirs);
    expect([ours > theirs, theirs > 0]).toEqual([true, true]);
  });

  it("is surprised within 10 s when three channels go dead, and not before", async () => {
    const changed = test.map((row, bin) =>
      row.map((count, at) => (bin >= 4000 && at < 3 ? 0 : count)),
    );
    const first = (await outputsOf(model, changed)).score.findIndex((score) => score > 1);
    expect(first).toBeGreaterThan(4000);
    expect(first).toBeLessThan(4200);
  });
});

describe("a fit's input", () => {
  const rows = visibleTrain(plantedNetwork(4), 4, 300, new Random(9));
  const quick = { latents: 1, passes: 1 };

  it.each([
    [{ target: "velocity" }, "takes no --target"],
    [{ latents: 65 }, "--latents"],
    [{ lags: 0 }, "--lags"],
    [{ bits: 16 }, "--bits takes 8 or 32"],
    [{ law: "normal" }, "--law takes exponential"],
  ])("is refused with %j", async (options, message) => {
    await expect(fit("poglm", recordingOf(rows), options)).rejects.toThrow(message);
  });

  it("is refused when it is too short or too wide", async () => {
    await expect(fit("poglm", recordingOf(rows.slice(0, 30)))).rejects.toThrow("only 30 bins");
    const wide = rows.slice(0, 60).map((row) => Array(1025).fill(row[0]));
    await expect(fit("poglm", recordingOf(wide))).rejects.toThrow("limit of 1024 channels");
  });

  ci.it(
    "may be several short recordings with a dead channel, and gets int8 from a tight budget",
    async () => {
      const dead = rows.map((row) => [0, ...row.slice(1)]);
      const recordings = [dead.slice(0, 3), dead.slice(3, 70)].map((own) => recordingOf(own));
      const budget = planMemory(await fit("poglm", recordings, quick)).ramBytes - 1;
      const model = await fit("poglm", recordings, { ...quick, budget });
      expect(model.stages[0].options.bits).toBe(8);
      const last = (await outputsOf(model, dead)).next.at(-1);
      expect(last.map((rate) => rate > 0.05)).toEqual([false, true, true, true]);
    },
  );
});
