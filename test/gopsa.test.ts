import { describe, expect, it } from "vitest";
import { EegPipeline, adapt, fit, selectEeg } from "../host/index.ts";
import { levelsOf } from "../host/methods/eeg/input.ts";
import { probe } from "../host/methods/eeg/probe.ts";
import { Domain } from "../host/methods/eeg/gopsa/domain.ts";
import {
  logarithmOf,
  meanOfSquares,
  powerOf,
  sandwich,
  spectrumOf,
  unfold,
} from "../host/methods/eeg/gopsa/geometry.ts";
import { covariancesIn, regressionIn } from "../host/methods/eeg/gopsa/stage.ts";
import { learnAlphas, objectiveAt, regress } from "../host/methods/eeg/gopsa/training.ts";
import { Random } from "../host/math/random.ts";
import { dot, mean, quantile } from "../host/math/statistics.ts";
import { meanR2 } from "../host/evaluate/metrics.ts";
import { pairsOf, samplesOf, shifted, simulatePerson, times } from "./support/eeg.ts";
import { figure } from "./support/figure.ts";
import { IS_LONG, ci } from "./support/tiers.ts";

const SIDE = 5;
const worstGap = (got, wanted) =>
  Math.max(...Array.from(wanted, (own, at) => Math.abs(own - got[at])));

/** The paper's: S = B^ξ A diag(p) Aᵀ B^ξ, with y linear in log p, and p raised to 1 + kξ in domain k. */
function simulate(seed, inputShift, outcomeShift, count = 300) {
  const random = new Random(seed);
  const square = () => new Float64Array(SIDE * SIDE).map(() => random.normal());
  const [mixing, slopes] = [square(), times(SIDE, () => 0.5 + random.uniform())];
  const entries = (entryAt) =>
    new Float64Array(SIDE * SIDE).map((_, at) => entryAt(Math.floor(at / SIDE), at % SIDE));
  return times(6, (domain) => {
    const noise = square();
    const symmetric = entries(
      (row, column) =>
        (noise[row * SIDE + column] + noise[column * SIDE + row]) / (2 * Math.sqrt(SIDE)),
    );
    const shift = spectrumOf(symmetric)((value) => Math.exp(inputShift * value));
    const powers = times(count, () =>
      times(SIDE, () => (0.01 + 0.99 * random.uniform()) ** (1 + domain * outcomeShift)),
    );
    const covarianceOf = (own) =>
      entries((row, column) =>
        own.reduce(
          (sum, power, at) => sum + mixing[row * SIDE + at] * power * mixing[column * SIDE + at],
          0,
        ),
      );
    return {
      domain: new Domain(powers.map((own) => [sandwich(shift, covarianceOf(own))])),
      outcomes: powers.map((own) =>
        own.reduce((sum, power, at) => sum + slopes[at] * Math.log(power), 0),
      ),
    };
  });
}

describe("transport", () => {
  const sources = simulate(1, 0.5, 0.3, 40);
  const { domain } = sources[1];
  const matrices = domain.windows.map(([own]) => own);

  it("is the plain logarithm at α = 0, and re-centring at α = 1", () => {
    expect(worstGap(domain.at(0)[3], unfold(logarithmOf(matrices[3])))).toBeLessThan(1e-9);
    const centred = sandwich(powerOf(domain.means[0], -0.5), matrices[3]);
    expect(worstGap(domain.at(1)[3], unfold(logarithmOf(centred)))).toBeLessThan(1e-9);
    expect(
      figure("the cubic's gap", worstGap(domain.at(0.5)[3], domain.exactlyAt(0.5)[3])),
    ).toBeLessThan(0.02);
  });

  it("moves a set's mean to M^(1 − α)", () => {
    const centre = meanOfSquares(matrices, 1e-9);
    const moved = matrices.map((own) => sandwich(powerOf(centre, -0.15), own));
    expect(worstGap(meanOfSquares(moved, 1e-9), powerOf(centre, 0.7))).toBeLessThan(1e-6);
  });

  it("has the gradient of finite differences, through the ridge solve", () => {
    const gammas = Float64Array.of(0.3, -1, 0, 2, 0.5, -0.2);
    const valueAt = (at, nudge) =>
      objectiveAt(sources, 3, gammas.with(at, gammas[at] + nudge)).value;
    const wanted = times(6, (at) => (valueAt(at, 1e-5) - valueAt(at, -1e-5)) / 2e-5);
    expect(
      worstGap(objectiveAt(sources, 3, gammas).gradient, wanted) / Math.hypot(...wanted),
    ).toBeLessThan(1e-5);
  });
});

// Each domain is held out in turn, and test:long takes four rounds.
ci.it.each([
  ...(IS_LONG
    ? [
        [0.5, 0],
        [0, 0.3],
      ]
    : []),
  [0.5, 0.3],
])(
  "predicts a new domain under shifts of %f in input and %f in outcome",
  (inputShift, outcomeShift) => {
    const draws = times(IS_LONG ? 24 : 6, (seed) => {
      const sources = simulate(seed, inputShift, outcomeShift);
      const [{ domain, outcomes }] = sources.splice(seed % 6, 1);
      // The mean is taken from one half, and the other is scored.
      const [known, scored] = [outcomes.slice(0, 150), outcomes.slice(150)];
      const r2Of = (alphas, alphaOf) => {
        const features = sources.flatMap((own, at) => own.domain.exactlyAt(alphas[at]));
        const { slopes, intercept } = regress(
          features,
          sources.flatMap((own) => own.outcomes),
        )(1e-3);
        const rows = domain.exactlyAt(alphaOf(slopes, intercept)).slice(150);
        return meanR2(
          rows.map((row) => intercept + dot(row, slopes)),
          scored,
          1,
        );
      };
      return [
        ...[0, 1].map((alpha) =>
          r2Of(
            sources.map(() => alpha),
            () => alpha,
          ),
        ),
        r2Of(learnAlphas(sources, 1e-3, 60), (slopes, intercept) =>
          domain.alphaFor(slopes, mean(known) - intercept),
        ),
      ];
    });
    const [, centred, own] = ["no adaptation", "re-centring", "gopsa"].map((name, at) =>
      figure(
        `${name}, ${inputShift} and ${outcomeShift}`,
        quantile(
          Float64Array.from(draws, (draw) => draw[at]),
          0.5,
        ),
      ),
    );
    expect(own).toBeGreaterThanOrEqual(Math.max(0.97, outcomeShift ? centred + 0.2 : 0));
  },
);

ci.describe("a fitted model", async () => {
  /** Each person has the eyes closed for another share of the time. */
  const personOf = async (seed, closed) => {
    const [one, other] = await shifted(simulatePerson(seed, { seconds: 50 }), seed);
    return [
      selectEeg(one, { until: `${closed}s` }),
      selectEeg(other, { until: `${62 - closed}s` }),
    ];
  };
  const training = await Promise.all(times(8, (seed) => personOf(seed, 14 + 5 * seed)));
  const model = await fit("gopsa", training.flat(), {
    windowSeconds: 2,
    bands: [
      [8, 13],
      [13, 30],
    ],
  });
  const person = await personOf(20, 46);
  const outputsOf = async (own) =>
    (await pairsOf(own, person)).flatMap(([{ values }]) => [...values.values]);
  const truth = times(60, (at) => Number(at < 45));

  it("predicts on the device what the host does", async () => {
    const [stage] = model.stages.slice(-1);
    const { slopes, intercept } = regressionIn(stage);
    const transports = covariancesIn(
      { floats: (name) => stage.tensors[name.replace("covariance", "transport")].data },
      stage.options,
    );
    const gaps = [];
    await probe(model.stages, await levelsOf(person[0], model.input), 0, (sight) => {
      const logs = covariancesIn(sight, stage.options).flatMap((own, band) =>
        unfold(logarithmOf(sandwich(transports[band], own))),
      );
      gaps.push(
        Math.abs(sight.output[0] / 4096 - intercept - dot(Float64Array.from(logs), slopes)),
      );
    });
    expect(gaps).toHaveLength(45);
    expect(figure("device against host, in deviations", Math.max(...gaps))).toBeLessThan(1e-3);
  });

  it("adapts to a mean, on the host and in the device's own memory alike", async () => {
    const { model: adapted, before, after } = await adapt(model, person, { mean: 0.75 });
    expect([model.output.names, after < 0.01, before > after]).toEqual([["closed"], true, true]);
    const onHost = await outputsOf(adapted);
    expect(meanR2(onHost, truth, 1)).toBeGreaterThan(0.6);

    const pipeline = await EegPipeline.load(model);
    for (const eeg of person) pipeline.push(await samplesOf(eeg), 0.75);
    const stage = pipeline.save().stages.at(-1);
    const kept = Object.entries(stage.tensors).filter(([name]) => name.endsWith("transport"));
    const tensors = { ...model.stages.at(-1).tensors, ...Object.fromEntries(kept) };
    const onDevice = await outputsOf({
      ...model,
      stages: [model.stages[0], { ...stage, tensors }],
    });
    expect(
      figure("the device's calibration against the host's, R²", meanR2(onDevice, onHost, 1)),
    ).toBeGreaterThan(0.95);
  });

  it("says when no transport reaches the mean", async () => {
    expect((await adapt(model, person, { mean: 50 })).after).toBeGreaterThan(40);
    const pipeline = await EegPipeline.load(model);
    pipeline.push(await samplesOf(person[0]), 50);
    expect(pipeline.counters()).toMatchObject({ "gopsa.unreached": 45, "gopsa.eigen.capped": 0 });
    await expect(adapt(model, person)).rejects.toThrow("--mean");
  });
});
