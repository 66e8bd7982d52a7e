// EEG through the command line, as in the manual.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { eegOf } from "../../host/index.ts";
import { spikelet, spikeletJson } from "../support/cli.ts";
import { scratchFolder } from "../support/data.ts";
import { samplesOf, saveEdf, shifted, simulatePerson } from "../support/eeg.ts";
import { PYTHON, runIn } from "../support/tools.ts";

const path = scratchFolder();
const saveAll = (files) => Promise.all(files.map((eeg) => saveEdf(path(eeg.name), eeg)));
const training = await saveAll([1, 2, 3, 4].flatMap((seed) => simulatePerson(seed)));
const stranger = await shifted(simulatePerson(9), 1);
const test = await saveAll(stranger);
const rowsOf = (text) =>
  text
    .trim()
    .split("\n")
    .slice(1)
    .map((line) => line.split(",").map(Number));

function scoreOf(model, ...flags) {
  const pairs = test.flatMap((file) => {
    spikeletJson("run", model, file, "-o", `${file}.csv`);
    return [`${file}.csv`, file];
  });
  return spikeletJson("score", ...pairs, ...flags);
}

describe("psdnorm+bandpower", () => {
  beforeAll(() => {
    spikeletJson(
      "fit",
      "psdnorm+bandpower",
      ...training,
      "--window",
      "2s",
      "-o",
      path("model"),
      "--report",
      path("fit.html"),
    );
    spikeletJson("adapt", path("model"), ...test, "-o", path("adapted"));
  });

  it("tells a stranger's states apart after adapt, and reports it", () => {
    const { auroc, balanced_accuracy } = scoreOf(path("adapted"), "--report", path("score.html"));
    expect(Math.min(auroc, balanced_accuracy + 0.1)).toBeGreaterThan(0.95);
    for (const page of ["fit.html", "score.html"])
      expect(readFileSync(path(page), "utf8")).toContain("closed");
  });

  it("warns that following erases a file of one state", () => {
    expect(spikelet(["run", path("model"), test[0]]).stderr).toContain("First adapt it");
    expect(spikelet(["run", path("adapted"), test[0]]).stderr).not.toContain("First adapt it");
  });

  it("says when its filter, and not the device, is too slow", () => {
    const flags = ["--window", "2s", "--device", "nrf52840", "-o", path("small")];
    const warningOf = (taps) =>
      spikelet(["fit", "psdnorm+bandpower", ...training, ...flags, "--taps", taps]).stderr;
    const warning = warningOf("33");
    expect(warning).toContain("Use fewer --taps");
    expect(warning).not.toContain("faster device");
    expect(warningOf("5")).not.toContain("latency");
  });

  it("gives the same for bare samples on standard input", async () => {
    const bytes = Buffer.from((await samplesOf(stranger[0])).buffer);
    const streamed = rowsOf(
      spikelet(["run", path("adapted"), "-", "--dtype", "float64"], bytes).stdout,
    );
    const read = rowsOf(spikelet(["run", path("adapted"), test[0]]).stdout);
    expect(streamed).toHaveLength(29);
    streamed.flat().forEach((value, at) => expect(value).toBeCloseTo(read.flat()[at], 1));
  });

  it("gives the same from its export for Wasmtime", async () => {
    const bytes = Buffer.from(Float32Array.from(await samplesOf(stranger[0])).buffer);
    spikeletJson("export", path("adapted"), "--target", "wasm", "-o", path("export"));
    const exported = runIn(path("export"), [PYTHON, "run.py", "--dtype", "float32"], bytes);
    const { stdout } = spikelet(["run", path("adapted"), "-", "--dtype", "float32"], bytes);
    expect([exported.stderr, exported.stdout, rowsOf(stdout).length]).toEqual(["", stdout, 29]);
  });

  it.each([
    [() => ["run", path("model"), path("few.edf")], "O2"],
    [() => ["fit", "bandpower", training[0]], "closed"],
    [() => ["fit", "bandpower", ...training, "--classes", "closed,asleep"], "asleep"],
    [() => ["fit", "bandpower", ...training, "--bands", "40-90"], "90"],
    [() => ["fit", "bandpower+psdnorm", ...training], "psdnorm"],
    [() => ["adapt", path("model"), test[0], "--mean", "3"], "gopsa"],
  ])("refuses bad input %#, and writes nothing", async (argumentsOf, cause) => {
    await saveEdf(
      path("few.edf"),
      simulatePerson(1, { channelNames: ["Fp1", "T3", "C4", "P3", "O1"] })[0],
    );
    const { status, stderr } = spikelet([...argumentsOf(), "-o", path("never")]);
    expect([status, stderr, existsSync(path("never"))]).toEqual([
      2,
      expect.stringContaining(cause),
      false,
    ]);
  });
});

it("gopsa takes outcomes and sites from a table, and a mean for a new site", async () => {
  const rows = ["file,person,site,outcome"];
  const files = [];
  for (let person = 0; person < 15; person++) {
    const [outcome, site] = [
      20 + 10 * (person % 5) + 5 * Math.floor(person / 5),
      Math.floor(person / 5),
    ];
    const eeg = simulatePerson(person, { seconds: 10 })[1];
    const samples = (await samplesOf(eeg)).map(
      (value, at) => value * (at % 6 === 0 ? Math.exp(outcome / 40) : 1 + site / 2),
    );
    files.push(await saveEdf(path(`age${person}.edf`), eegOf(samples, { ...eeg, marks: [] })));
    rows.push(`age${person}.edf,p${person},site ${site},${outcome}`);
  }
  writeFileSync(path("people.csv"), rows.join("\n"));
  spikeletJson(
    "fit",
    "gopsa",
    ...files.slice(0, 10),
    "--labels",
    path("people.csv"),
    "--bands",
    "8-30",
    "-o",
    path("age"),
  );
  spikeletJson("adapt", path("age"), ...files.slice(10), "--mean", "50", "-o", path("there"));
  const pairs = files.slice(10).flatMap((file) => {
    spikeletJson("run", path("there"), file, "-o", `${file}.csv`);
    return [`${file}.csv`, file];
  });
  expect(spikeletJson("score", ...pairs, "--labels", path("people.csv")).r2).toBeGreaterThan(0.7);
});

it("warns of labels that look alike", () => {
  const warningOf = (first) => {
    const rows = training.map((file, at) => `${file},${at ? ["calm", "busy"][at % 2] : first}`);
    writeFileSync(path("alike.csv"), ["file,label", ...rows].join("\n"));
    const flags = ["--labels", path("alike.csv"), "--bands", "8-13", "-o", path("alike")];
    return spikelet(["fit", "bandpower", ...training, ...flags]).stderr;
  };
  expect(warningOf("Calm.")).toContain('"calm" and "Calm." are kept apart');
  expect(warningOf("tired")).not.toContain("kept apart");
});
