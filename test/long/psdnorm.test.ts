// psdnorm, bandpower and usleep on the public EEG, always on people whom the fit has not seen. Each test prints its figures.
import { basename } from "node:path";
import { describe, expect, it } from "vitest";
import { EegPipeline, decodeEeg, fit, loadModel, scoreEeg } from "../../host/index.ts";
import { mean } from "../../host/math/statistics.ts";
import { spikeletJson } from "../support/cli.ts";
import { scratchFolder } from "../support/data.ts";
import {
  eegmatPeople,
  foldsOf,
  openAll,
  saveEdf,
  scoreOn,
  shifted,
  ssvepFiles,
  times,
} from "../support/eeg.ts";

const path = scratchFolder();
const shiftedAll = (people, fold) =>
  Promise.all(people.map((files, at) => shifted(files, 100 * fold + at)));

function show(rows: Record<string, number>[]): Record<string, number> {
  const names = Object.keys(rows[0]);
  for (const name of names) {
    const values = rows.map((row) => row[name]);
    console.log(
      `${name}: ${mean(values).toFixed(3)} (${values.map((own) => own.toFixed(3)).join(" ")})`,
    );
  }
  return Object.fromEntries(names.map((name) => [name, mean(rows.map((row) => row[name]))]));
}

/** One stream for each person, in each order of their files, as the order is itself a cue. */
async function following(model, people) {
  const pairs = [];
  for (const files of people.flatMap((own) => [own, own.toReversed()])) {
    const pipeline = await EegPipeline.load(model);
    for (const eeg of files) {
      const { times: seconds, values } = await decodeEeg(pipeline, eeg);
      pairs.push([{ name: eeg.name, times: seconds, values }, eeg]);
    }
  }
  return scoreEeg(pairs, model.output);
}

describe("psdnorm+bandpower", () => {
  it("reaches an AUROC of 0.83 on eegmat through other amplifiers, by the command line", async () => {
    const rows = [];
    for (const [fold, [training, test]] of foldsOf(await eegmatPeople()).entries()) {
      const files = training.flat().map(({ name }) => name);
      spikeletJson("fit", "psdnorm+bandpower", ...files, "-o", path("model"));
      const people = await shiftedAll(test, fold);
      const pairs = [];
      for (const own of people) {
        const saved = await Promise.all(own.map((eeg) => saveEdf(path(basename(eeg.name)), eeg)));
        spikeletJson("adapt", path("model"), ...saved, "-o", path("adapted"));
        for (const file of saved) spikeletJson("run", path("adapted"), file, "-o", `${file}.csv`);
        pairs.push(...saved.flatMap((file) => [`${file}.csv`, file]));
      }
      const [model, plain] = [
        await loadModel(path("model")),
        await fit("bandpower", training.flat(), {
          bands: [
            [1, 4],
            [4, 8],
            [8, 13],
            [13, 30],
            [30, 45],
          ],
        }),
      ];
      const short = await fit("psdnorm+bandpower", training.flat(), { taps: 9 });
      const { auroc, balanced_accuracy: balanced } = spikeletJson("score", ...pairs);
      rows.push({
        adapted: auroc,
        balanced,
        adaptedClean: (await scoreOn(model, test)).auroc,
        adaptedNineTaps: (await scoreOn(short, people)).auroc,
        following: (await following(model, people)).auroc,
        followingClean: (await following(model, test)).auroc,
        followingEachFile: (await scoreOn(model, people, false)).auroc,
        plain: (await scoreOn(plain, people, false)).auroc,
        plainClean: (await scoreOn(plain, test, false)).auroc,
      });
    }
    const { adapted, following: followed, plain } = show(rows);
    expect(adapted).toBeGreaterThanOrEqual(0.83);
    expect(followed).toBeGreaterThan(plain);
  });

  it("tells flickering lights apart, by its narrow bands", async () => {
    const rows = [];
    const all = await Promise.all(times(12, (person) => openAll(ssvepFiles(person))));
    for (const [fold, [training, test]] of foldsOf(all).entries()) {
      const [model, plain] = [
        await fit("psdnorm+bandpower", training.flat()),
        await fit("bandpower", training.flat()),
      ];
      const people = await shiftedAll(test, fold);
      const adapted = await scoreOn(model, people);
      rows.push({
        auroc: adapted.auroc,
        adapted: adapted.balancedAccuracy,
        adaptedClean: (await scoreOn(model, test)).balancedAccuracy,
        following: (await scoreOn(model, people, false)).balancedAccuracy,
        followingClean: (await scoreOn(model, test, false)).balancedAccuracy,
        plain: (await scoreOn(plain, people, false)).balancedAccuracy,
        plainClean: (await scoreOn(plain, test, false)).balancedAccuracy,
      });
    }
    const { adapted, plain } = show(rows);
    expect(adapted).toBeGreaterThan(Math.max(0.5, plain));
  });
});

it("usleep gains by PSDNorm through other amplifiers, over three runs", async () => {
  const folds = foldsOf(await eegmatPeople());
  const rows = [];
  for (const seed of [0, 1, 2]) {
    // Each run tests a third of the people, so all are tested once.
    const test = [0, 1].flatMap((half) => folds[2 * seed + half][1]);
    const training = folds[2 * seed][0].filter((files) => !test.includes(files)).flat();
    const people = await shiftedAll(test, seed);
    const row = {};
    for (const norm of ["psd", "instance", "batch"]) {
      const { balancedAccuracy, auroc } = await scoreOn(
        await fit("usleep", training, { norm, seed }),
        people,
        norm !== "batch",
      );
      Object.assign(row, { [norm]: balancedAccuracy, [`${norm}Auroc`]: auroc });
    }
    rows.push(row);
    console.log(JSON.stringify(row));
  }
  const { psd, instance, batch } = show(rows);
  expect.soft(psd - batch).toBeGreaterThanOrEqual(0.05);
  expect.soft(psd).toBeGreaterThanOrEqual(instance);
});
