// gopsa on eegmat, where a person is a domain and has arithmetic in 2 to 10 of 12 windows.
import { expect, it } from "vitest";
import { adapt, fit, selectEeg } from "../../host/index.ts";
import { levelsOf } from "../../host/methods/eeg/input.ts";
import { probe } from "../../host/methods/eeg/probe.ts";
import { Domain } from "../../host/methods/eeg/gopsa/domain.ts";
import { covariancesIn } from "../../host/methods/eeg/gopsa/stage.ts";
import { regress } from "../../host/methods/eeg/gopsa/training.ts";
import { Random } from "../../host/math/random.ts";
import { meanRow } from "../../host/math/ridge.ts";
import { dot, mean } from "../../host/math/statistics.ts";
import { conform } from "../../host/io/eeg/conform.ts";
import { meanR2 } from "../../host/evaluate/metrics.ts";
import { eegmatPeople, foldsOf, pairsOf, times } from "../support/eeg.ts";

const OPTIONS = {
  electrodes: ["Fp1", "Fp2", "C3", "C4", "P3", "P4", "O1", "O2"],
  bands: [[8, 13]],
  binSeconds: 5,
  target: "arithmetic",
};

it("reaches an R² of 0.33, and 0.15 over re-centring", async () => {
  const people = (await eegmatPeople()).map(([rest, arithmetic], at) => {
    const count = 2 + 2 * (at % 5);
    const files = [
      selectEeg(rest, { until: `${5 * (12 - count)}s` }),
      selectEeg(arithmetic, { until: `${5 * count}s` }),
    ];
    return { files, outcomes: times(12, (window) => Number(window >= 12 - count)) };
  });
  const [predictions, random] = [{}, new Random(1)];
  const note = (name, values) => (predictions[name] ??= []).push(...values);
  const outputsOf = async (model, files) =>
    (await pairsOf(model, files)).flatMap(([{ values }]) => [...values.values]);

  for (const [training, test] of foldsOf(people)) {
    const model = await fit(
      "gopsa",
      training.flatMap(({ files }) => files),
      OPTIONS,
    );
    const domainOf = async ({ files }) => {
      const windows = [];
      for (const eeg of files) {
        const levels = await levelsOf(conform(eeg, model.input), model.input);
        await probe(model.stages, levels, 0, (sight) =>
          windows.push(covariancesIn(sight, model.stages[1].options)),
        );
      }
      return new Domain(windows);
    };
    const [sources, targets] = await Promise.all(
      [training, test].map((own) => Promise.all(own.map(domainOf))),
    );
    const centred = (rows) => rows.map((row) => row.map((own, at) => own - meanRow(rows)[at]));
    const rival = (name, rowsOf, levelOf) => {
      const outcomes = training.flatMap((own) => own.outcomes.map((value) => value - levelOf(own)));
      const { slopes, intercept } = regress(sources.flatMap(rowsOf), outcomes)(10);
      targets.forEach((own, at) =>
        note(
          name,
          rowsOf(own).map((row) => levelOf(test[at]) + intercept + dot(row, slopes)),
        ),
      );
    };
    rival(
      "no adaptation",
      (own) => own.exactlyAt(0),
      () => 0,
    );
    rival(
      "re-centring",
      (own) => own.exactlyAt(1),
      () => 0,
    );
    rival(
      "an intercept",
      (own) => centred(own.exactlyAt(0)),
      ({ outcomes }) => mean(outcomes),
    );
    for (const { files, outcomes } of test) {
      note(
        "the mean",
        outcomes.map(() => mean(outcomes)),
      );
      note(
        "gopsa",
        await outputsOf((await adapt(model, files, { mean: mean(outcomes) })).model, files),
      );
      // As in the paper: each random half of the windows is scored with the mean of the other.
      const ranks = outcomes.map(() => random.uniform());
      const halves = ranks.map((rank) => Number(ranks.filter((own) => own < rank).length < 6));
      const means = [0, 1].map((half) => mean(outcomes.filter((_, at) => halves[at] !== half)));
      const outputs = [];
      for (const own of means)
        outputs.push(await outputsOf((await adapt(model, files, { mean: own })).model, files));
      note(
        "gopsa, by halves",
        halves.map((half, at) => outputs[half][at]),
      );
      note(
        "the mean, by halves",
        halves.map((half) => means[half]),
      );
    }
  }
  const truth = people.flatMap(({ outcomes }) => outcomes);
  const r2 = Object.fromEntries(
    Object.entries(predictions).map(([name, own]) => [name, meanR2(own, truth, 1)]),
  );
  console.log(JSON.stringify(r2));
  expect(r2.gopsa).toBeGreaterThanOrEqual(Math.max(0.33, r2["re-centring"] + 0.15));
});
