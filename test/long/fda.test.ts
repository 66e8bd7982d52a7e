// fda's floors, in simulation and on the Indy days. Each test prints the figures of docs/fda.md.
import { beforeAll, describe, expect, it } from "vitest";
import { adapt, fit, loadModel, openRecording, selectRange } from "../../host/index.ts";
import { followQ24Of } from "../../host/methods/networks/inlet.ts";
import { mean } from "../../host/math/statistics.ts";
import { scratchFolder } from "../support/data.ts";
import { contractionOf, gradientError, r2Of, rivalsOf, streamingErrors } from "../support/fda.ts";
import { INDY_DAYS, motorFile, sameDay } from "../support/protocol.ts";
import { Reaches } from "../support/reaches.ts";

type Figures = Record<string, number>;

const unlabelled = (recording) => ({ ...recording, targets: new Map() });

/** Prints the rows with their means, and gives those. */
function summarise(rows: Record<string, Figures>): Figures {
  const all = Object.values(rows);
  const means = Object.fromEntries(
    Object.keys(all[0]).map((name) => [name, mean(all.map((row) => row[name]))]),
  );
  for (const [title, row] of Object.entries({ ...rows, mean: means })) {
    const cells = Object.entries(row).map(([name, value]) => `${name} ${value.toPrecision(3)}`);
    console.log(`${title}: ${cells.join(", ")}`);
  }
  return means;
}

async function rivalFigures(model, calibration, score, suffix = "") {
  const figures: Figures = {};
  for (const [name, rival] of Object.entries(rivalsOf(model, calibration)))
    figures[name + suffix] = await score(rival);
  return figures;
}

describe("in simulation, over five runs", () => {
  /** The least, in steps of 0.25, at which ridge loses 0.3. */
  const SEVERITY = 1.25;
  const runs: Record<string, Figures> = {};
  let means: Figures;
  const worst = (name: string) => Math.max(...Object.values(runs).map((run) => run[name]));

  beforeAll(async () => {
    for (let seed = 1; seed <= 5; seed++) {
      const reaches = new Reaches(seed);
      const [training, same] = [reaches.record(200), reaches.record(200)];
      const steady = unlabelled(selectRange(new Reaches(seed).record(404), { from: "400s" }));
      reaches.drift(SEVERITY);
      const later = reaches.record(200);
      const [few, many] = [4, 60].map((count) => unlabelled(reaches.record(count)));
      const model = await fit("fda", training, { seed });
      const ridge = await fit("wiener", training, { lags: model.stages[0].options.lags });
      const aligned = async (calibration, test, options = {}) =>
        r2Of((await adapt(model, calibration, options)).model, test);
      const errors = await streamingErrors(model, steady.counts);
      runs[`run ${seed}`] = {
        ridge: await r2Of(ridge, same),
        ridgeLater: await r2Of(ridge, later),
        same: await r2Of(model, same),
        alignedSame: await aligned(steady, same),
        unaligned: await r2Of(model, later),
        ...(await rivalFigures(model, few, (rival) => r2Of(rival, later), "4")),
        mmd4: await aligned(few, later),
        sourceFree4: await aligned(few, later, { sourceFree: true }),
        ...(await rivalFigures(model, many, (rival) => r2Of(rival, later), "60")),
        mmd60: await aligned(many, later),
        gradientError: gradientError(model, few.counts),
        contraction: contractionOf(model, steady.counts),
        streamingError: errors.host,
      };
    }
    means = summarise(runs);
  });

  it("drifts enough to cost ridge 0.3", () => {
    expect(means.ridge - means.ridgeLater).toBeGreaterThanOrEqual(0.3);
  });

  it("decodes the same day as well as ridge", () => {
    expect(means.same).toBeGreaterThanOrEqual(Math.max(0.8, means.ridge - 0.03));
  });

  it("gains 0.10 by MMD on 4 trials, and more on 60", () => {
    expect(means.mmd4 - means.unaligned).toBeGreaterThanOrEqual(0.1);
    expect(means.mmd60).toBeGreaterThan(means.mmd4);
  });

  it("loses at most 0.03 by aligning where nothing has drifted", () => {
    expect(means.same - means.alignedSame).toBeLessThanOrEqual(0.03);
  });

  it("gains 0.03 with no source data, and has the right gradient there", () => {
    expect(means.sourceFree4 - means.unaligned).toBeGreaterThanOrEqual(0.03);
    expect(worst("gradientError")).toBeLessThan(1e-3);
  });

  it("contracts, and streams what the host computes", () => {
    expect(worst("contraction")).toBeLessThan(0.3);
    expect(worst("streamingError")).toBeLessThan(1e-4);
  });
});

describe("on the Indy days", () => {
  const path = scratchFolder();
  let results: ReturnType<typeof sameDay>[];

  beforeAll(() => {
    results = INDY_DAYS.map((day) => sameDay(path(), day, "fda"));
  });

  it("has a mean R² of 0.58 on the same day", () => {
    const rows = results.map(({ r2, ramBytes }, at) => [INDY_DAYS[at], { r2, ramBytes }]);
    expect(summarise(Object.fromEntries(rows)).r2).toBeGreaterThanOrEqual(0.58);
    expect(results[0].ramBytes).toBeLessThan(512 * 1024);
  });

  /** Adapts to the first minute, and scores what follows the second. */
  async function across(pairs: number[][]) {
    const rows: Record<string, Figures> = {};
    for (const [from, to] of pairs) {
      const model = await loadModel(results[from].model);
      const day = await openRecording(motorFile(INDY_DAYS[to]));
      const minute = unlabelled(selectRange(day, { until: "60s" }));
      const score = (own) => r2Of(own, day, Math.round(120 / day.binSeconds));
      // --follow-means changes only this option of a model.
      const [stage] = model.stages;
      const options = { ...stage.options, followQ24: followQ24Of(day.binSeconds, 33) };
      rows[`${INDY_DAYS[from]} to ${INDY_DAYS[to]}`] = {
        unadapted: await score(model),
        following: await score({ ...model, stages: [{ ...stage, options }] }),
        ...(await rivalFigures(model, minute, score)),
        mmd: await score((await adapt(model, minute)).model),
        sourceFree: await score((await adapt(model, minute, { sourceFree: true })).model),
      };
    }
    return summarise(rows);
  }

  it("gains 0.10 on later days from one unlabelled minute", async () => {
    const { mmd, unadapted } = await across([
      [0, 1],
      [0, 2],
      [1, 2],
    ]);
    expect(mmd - unadapted).toBeGreaterThanOrEqual(0.1);
  });

  it("gains as much on earlier days", async () => {
    const { mmd, unadapted } = await across([
      [1, 0],
      [2, 0],
      [2, 1],
    ]);
    expect(mmd - unadapted).toBeGreaterThanOrEqual(0.1);
  });
});
