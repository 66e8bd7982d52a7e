// A user's curation, and an earlier day's units, come back to the device.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { isolationDistanceOf } from "../../host/evaluate/isolation.ts";
import {
  VoltagePipeline,
  convert,
  fit,
  fitReport,
  loadModel,
  openSpikes,
  saveModel,
  scoreSpikes,
  selectVoltage,
  sort,
} from "../../host/index.ts";
import { encodeNpy } from "../../host/io/npz/write-npy.ts";
import { unitQuality } from "../../host/io/spikes/quality.ts";
import { SHAPES } from "../../host/io/synthetic/shapes.ts";
import { Random } from "../../host/math/random.ts";
import { times } from "../../host/math/statistics.ts";
import { spikelet, spikeletJson } from "../support/cli.ts";
import { scratchFolder } from "../support/data.ts";
import {
  CELL_RATE,
  driftingProbe,
  poisson,
  recordCells,
  tetrodeCells,
} from "../support/real-cells.ts";
import { fitAndScore } from "../support/sorting.ts";
import { PYTHON, runIn } from "../support/tools.ts";

const at = scratchFolder();
const SECONDS = 20;
const RAW = ["--dtype", "int16", "--channels", "4", "--rate", String(CELL_RATE)];
const day = recordCells(tetrodeCells(1, SECONDS), SECONDS, 1);

function phylib(...args) {
  const { status, stdout, stderr } = runIn(at(), [
    PYTHON,
    resolve("test/ci/curation.py"),
    ...args.map(String),
  ]);
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

/** The same spikes under other names. Those with none are left out. */
function renamed(train, nameOf) {
  const kept = [...train.units.keys()].filter(
    (spike) => nameOf(train.units[spike], spike) !== undefined,
  );
  const names = kept.map((spike) => String(nameOf(train.units[spike], spike)));
  const unitNames = [...new Set(names)].sort();
  const units = Int32Array.from(names, (name) => unitNames.indexOf(name));
  return {
    ...train,
    unitNames,
    units,
    samples: Float64Array.from(kept, (spike) => train.samples[spike]),
  };
}

const matchesOf = ({ units }) => units.map(({ match }) => match);

describe("through Phy", () => {
  beforeAll(() => {
    writeFileSync(at("day.raw"), day.samples);
    spikeletJson("fit", "comp", at("day.raw"), ...RAW, "-o", at("first"));
    spikeletJson("run", at("first"), at("day.raw"), ...RAW, "-o", at("day.phy"));
  });

  it("has features, similarities and labels", () => {
    const { clusters, similar, labels } = phylib("describe", "day.phy");
    expect(Object.values(clusters).map(({ channel }) => channel)).toEqual([0, 1, 2, 3, 2]);
    expect(Math.min(...Object.values(clusters).map(({ feature }) => feature))).toBeGreaterThan(100);
    expect(similar.map((row, unit) => row[unit])).toEqual(times(5, () => expect.closeTo(1, 5)));
    expect(Math.max(...similar[0].slice(1))).toBeLessThan(0.9);
    expect(Object.values(labels)).toEqual(Array(5).fill("good"));
  });

  it("reports a merge made with phylib as one unit, and no noise, on a Cortex-M4", async () => {
    const before = await openSpikes(at("day.phy"));
    const merged = phylib("merge", "day.phy", 0, 2, 3);
    const { units } = spikeletJson(
      "fit",
      "comp",
      at("day.raw"),
      ...RAW,
      "--units",
      at("day.phy"),
      "-o",
      at("curated"),
    );
    expect(units.map(({ cluster }) => cluster)).toEqual(["1", "4", String(merged)]);
    for (const engine of ["cortex-m4", "simd"])
      spikeletJson(
        "run",
        at("curated"),
        at("day.raw"),
        ...RAW,
        "--until",
        "4s",
        "--engine",
        engine,
        "-o",
        at(`${engine}.csv`),
      );
    expect(readFileSync(at("cortex-m4.csv"), "utf8")).toBe(readFileSync(at("simd.csv"), "utf8"));
    const wanted = renamed(before, (unit) => [2, 0, 2, undefined, 1][unit]);
    const score = scoreSpikes(await openSpikes(at("cortex-m4.csv")), wanted, {
      until: 4 * CELL_RATE,
    });
    expect(matchesOf(score)).toEqual(["0", "1", "2"]);
    expect(score.accuracy).toBeGreaterThan(0.96);
  });

  it.each([
    ["one unit", "300,0,200\n600,0,200\n", true],
    ["no recording", "300,0,200\n600,1,200\n", false],
  ])("opens with %s", async (name, rows, isRecorded) => {
    writeFileSync(at("few.csv"), `sample,unit,amplitude\n${rows}`);
    const recording = isRecorded ? { recording: at("day.raw"), dtype: "int16", channels: 4 } : {};
    await convert(at("few.csv"), at(`${name}.phy`), { rate: CELL_RATE, ...recording });
    expect(Object.keys(phylib("describe", `${name}.phy`).clusters)).toEqual(
      isRecorded ? ["0"] : ["0", "1"],
    );
  });

  it("has SpikeInterface's metrics", async () => {
    const random = new Random(2);
    // One unit is clean, one has intruders, and one stops early and has lost its small spikes.
    const spikes = [
      ...poisson(random, 30, 60).map(({ seconds }) => [seconds, 0, 200 + 10 * random.normal()]),
      ...[40, 20]
        .flatMap((hertz) => poisson(random, hertz, 60))
        .map(({ seconds }) => [seconds, 1, 150 + 30 * random.normal()]),
      ...poisson(random, 12, 33).map(({ seconds }) => [
        seconds,
        2,
        90 + 25 * Math.abs(0.5 + random.normal()),
      ]),
    ].sort(([one], [other]) => one - other);
    // An odd sample never lies exactly at a threshold from another.
    const lines = spikes.map(
      ([seconds, unit, size]) => `${Math.round(seconds * 29_999)},${unit},${size.toFixed(1)}`,
    );
    writeFileSync(at("mixed.csv"), ["sample,unit,amplitude", ...lines].join("\n"));
    await convert(at("mixed.csv"), at("mixed.phy"), { rate: 29_999 });
    const train = await openSpikes(at("mixed.csv"));
    const { features, units } = phylib("metrics", "mixed.phy", 60);
    const points = features.map((point) => Float64Array.from(point));
    const own = unitQuality(train, 29_999, 60).map((quality, unit) => ({
      isi: expect.closeTo(quality.isiViolationRatio, 9),
      presence: quality.presenceRatio,
      cutoff: expect.closeTo(quality.amplitudeCutoff, 2),
      isolation:
        unit === 1 ? null : expect.closeTo(isolationDistanceOf(points, [...train.units], unit), 3),
    }));
    expect(units).toEqual(own);
    expect([units[1].isi > 0.1, units[2].presence, units[2].cutoff > 0.05]).toEqual([
      true,
      0.6,
      true,
    ]);
    expect(readFileSync(at("mixed.phy/cluster_presence_ratio.tsv"), "utf8")).toContain("2\t0.6\n");
  });
});

describe("a sorting from elsewhere", () => {
  it.each(["comp", "hmm"])(
    "gives %s the listed units only, though its times are late and rough",
    async (method) => {
      const random = new Random(3);
      const listed = renamed(
        day.truth,
        (unit) => ["b", undefined, "a", undefined, undefined][unit],
      );
      const samples = listed.samples.map((sample) => sample + 6 + random.below(3));
      const { model, spikes } = await fitAndScore(method, day, { units: { ...listed, samples } });
      expect(model.output.units.map(({ cluster }) => cluster)).toEqual(["a", "b"]);
      const score = scoreSpikes(spikes, listed);
      expect(matchesOf(score)).toEqual(["0", "1"]);
      expect(score.accuracy).toBeGreaterThan(0.98);
    },
  );

  it("keeps a split that a fit would have merged", async () => {
    const [cell] = tetrodeCells(4, SECONDS);
    const spikes = cell.spikes.map((spike, nth) => ({ ...spike, size: nth % 2 ? 0.75 : 1 }));
    const known = recordCells([{ ...cell, spikes }], SECONDS, 4);
    const units = renamed(known.truth, (_, spike) => spike % 2);
    expect(
      (await fitAndScore("comp", { ...known, truth: units }, { units })).accuracy,
    ).toBeGreaterThan(0.9);
  });

  it("is followed on a part of the recording, and on a dense probe", async () => {
    const known = driftingProbe(0, SECONDS, 5);
    const model = await fit("comp", selectVoltage(known.voltage, { from: "8s" }), {
      units: known.truth,
    });
    const score = scoreSpikes(
      await sort(await VoltagePipeline.load(model), known.voltage),
      known.truth,
    );
    expect(matchesOf(score)).toEqual(known.truth.unitNames);
    expect(score.accuracy).toBeGreaterThan(0.97);
  });

  it("is read from Kilosort's folder, with its labels under the curator's", async () => {
    mkdirSync(at("kilosort"));
    const put = (name, data) => writeFileSync(at(`kilosort/${name}`), data);
    put("spike_times.npy", encodeNpy(BigInt64Array.of(10n, 20n, 30n, 40n), [4, 1]));
    put("spike_templates.npy", encodeNpy(Int32Array.of(7, 2, 40, 7), [4, 1]));
    put("params.py", "dat_path = 'x.bin'\r\nsample_rate = 30000.\r\n");
    put("cluster_KSLabel.tsv", "cluster_id\tKSLabel\n2\tgood\n7\tmua\n40\tgood\n");
    put("cluster_group.tsv", "\ufeffcluster_id\tgroup\r\n2\tNoise\r\n40\tunsorted\r\n");
    expect(await openSpikes(at("kilosort"))).toMatchObject({
      sampleRate: 30_000,
      unitNames: ["2", "7", "40"],
      labels: ["noise", "multi-unit", "good"],
      units: Int32Array.of(1, 0, 2, 1),
    });
    await expect(
      fit("comp", day.voltage, { units: await openSpikes(at("kilosort")) }),
    ).rejects.toThrow(/sorted at 30000 Hz/);
    put("spike_clusters.npy", encodeNpy(Int32Array.of(1, 2)));
    await expect(openSpikes(at("kilosort"))).rejects.toThrow(
      /4 spike times, and 2 in spike_clusters/,
    );
  });

  it("is refused if it is of another recording, and names the clusters that it leaves out", async () => {
    const other = recordCells(tetrodeCells(6, SECONDS), SECONDS, 6).truth;
    await expect(fit("comp", day.voltage, { units: other })).rejects.toThrow(
      /none of its clusters shows/,
    );
    const units = renamed(day.truth, (unit, spike) => (spike < 3 ? "rare" : unit));
    expect((await fit("comp", day.voltage, { units })).provenance.warnings.join()).toMatch(
      /left out 1 cluster of the truth: rare/,
    );
  });
});

describe("on a later day", () => {
  // The second cell has gone, a new one has come, and the rest have changed their order of size.
  const cells = tetrodeCells(7, SECONDS).map((cell, unit) => ({
    ...cell,
    peaks: () =>
      cell
        .peaks(0)
        .map((peak, wire) => peak * [0.7, 1, 1.3, 1.2, 1.1][unit] * (1 + 0.05 * (wire % 2))),
  }));
  cells[1] = { ...cells[1], shape: SHAPES[2], peaks: () => [9, 9, 1, 9] };
  const later = recordCells(cells, SECONDS, 7);

  it("keeps the numbers of the units that it finds again, and says which are new or lost", async () => {
    const first = await fitAndScore("comp", day);
    const second = await fitAndScore("hmm", later, { base: first.model });
    const lost = matchesOf(first)[1];
    expect(matchesOf(second)).toEqual(matchesOf(first).with(1, "5"));
    expect(second.accuracy).toBeGreaterThan(0.97);
    expect(second.model.output.units.map(({ change }) => change)).toEqual(
      times(6, (unit) => (unit === 5 ? "new" : unit === Number(lost) ? "lost" : undefined)),
    );
    expect(second.model.provenance.warnings.join()).toMatch(
      new RegExp(`will not fire: ${lost}.*1 new unit: 5`),
    );
    expect(await fitReport(second.model, [later.voltage])).toContain("good, new");

    const third = await fitAndScore("comp", day, { base: second.model });
    expect(matchesOf(third)).toEqual(matchesOf(first));
  });

  it("keeps a chain's decoder, with no behaviour", async () => {
    const bins = 20 * SECONDS;
    const velocityOf = ({ truth }) =>
      times(bins, (bin) =>
        [0, 2].map(
          (unit) =>
            truth.samples.filter(
              (sample, spike) => truth.units[spike] === unit && Math.floor(sample / 1000) === bin,
            ).length,
        ),
      );
    writeFileSync(
      at("behaviour.csv"),
      [
        "time_s,velocity_x,velocity_y",
        ...velocityOf(day).map((row, bin) => [bin / 20, ...row].join()),
      ].join("\n"),
    );
    writeFileSync(at("day.raw"), day.samples);
    writeFileSync(at("later.raw"), later.samples);
    spikeletJson(
      "fit",
      "comp+wiener",
      at("day.raw"),
      ...RAW,
      "--behaviour",
      at("behaviour.csv"),
      "-o",
      at("chain"),
    );
    const { status, stderr } = spikelet([
      "fit",
      "comp+wiener",
      at("later.raw"),
      ...RAW,
      "--base",
      at("chain"),
      "-o",
      at("kept"),
    ]);
    expect([status, stderr]).toEqual([0, expect.stringContaining("left out 1 new unit")]);
    const [old, kept] = [await loadModel(at("chain")), await loadModel(at("kept"))];
    expect(kept.stages.at(-1)).toEqual(old.stages.at(-1));
    const { values } = (await VoltagePipeline.load(kept)).push(later.samples);
    const wanted = velocityOf(later).flat();
    const errors = Array.from(values, (value, index) => Math.abs(value - wanted[index]));
    expect(errors.length).toBeGreaterThan(bins);
    expect(errors.filter((error) => error > 0.5).length / errors.length).toBeLessThan(0.03);
  });

  it("refuses a base of other electrodes, or with no units", async () => {
    await saveModel(await fit("threshold", day.voltage), at("crossings"));
    await expect(
      fit("comp", day.voltage, { base: await loadModel(at("crossings")) }),
    ).rejects.toThrow(/of threshold has none/);
    const base = await loadModel("test/fixtures/v1-comp-dense.spikelet");
    await expect(fit("comp", day.voltage, { base })).rejects.toThrow(
      /Give a model of the same electrodes/,
    );
  });
});
