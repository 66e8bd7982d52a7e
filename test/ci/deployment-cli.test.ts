// The cursor and the safeguards, through the commands.
import { existsSync, readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { Pipeline, loadModel } from "../../host/index.ts";
import { spikelet, spikeletJson } from "../support/cli.ts";
import { calibrationOf, recordUse } from "../support/cursor.ts";
import {
  csvLines,
  mapCounts,
  mapTarget,
  saveCsv,
  saveNpz,
  scratchFolder,
  simulate,
} from "../support/data.ts";

const path = scratchFolder();

describe("a cursor", async () => {
  const model = path("cursor.spikelet");
  spikeletJson(
    "fit",
    "wiener",
    saveNpz(path("cued.npz"), calibrationOf(1, 40)),
    "--cursor",
    "-o",
    model,
  );
  const use = recordUse(await Pipeline.load(await loadModel(model)), 1, 20);
  const archive = saveNpz(path("use.npz"), use);
  const outputOf = (...flags) => spikelet(["run", model, archive, ...flags]).stdout;

  it("learns from what --observe names", () => {
    const outputs = ["goals", "selections", "nothing"].map((what) => outputOf("--observe", what));
    expect(new Set(outputs).size).toBe(3);
    expect(outputOf()).toBe(outputs[0]);
  });

  it("takes the same observations from the columns of a stream", () => {
    const series = [use.counts, ...use.targets.values()];
    const rowOf = (bin) =>
      series.flatMap(({ names, values }) => [
        ...values.subarray(bin * names.length, (bin + 1) * names.length),
      ]);
    const lines = [
      series.flatMap(({ names }) => names),
      ...Array.from({ length: use.counts.length }, (_, bin) => rowOf(bin)),
    ];
    expect(spikelet(["run", model, "-"], lines.join("\n")).stdout).toBe(outputOf());
  });

  it("names the columns that a recording lacks", () => {
    const { status, stderr } = spikelet([
      "run",
      model,
      path("cued.npz"),
      "--observe",
      "selections",
    ]);
    expect([status, stderr]).toEqual([2, expect.stringContaining('"selected"')]);
  });
});

describe("a decoder", () => {
  const { training, test } = simulate({ channels: 16, seconds: 200 });
  const [model, later] = [path("snn.spikelet"), saveNpz(path("later.npz"), test)];
  const small = ["--hidden", "32,16", "--passes", "4"];
  spikeletJson("fit", "snn", saveNpz(path("first.npz"), training), ...small, "-o", model);

  it("ignores the channels of --mask", () => {
    const noisy = saveNpz(
      path("noisy.npz"),
      mapCounts(test, (count, bin, channel) => (channel === 5 ? bin % 4 : count)),
    );
    const run = (input) => spikelet(["run", model, input, "--mask", "ch5"]).stdout;
    expect(run(noisy)).toBe(run(later));
    expect(spikeletJson("run", model, later, "--mask", "5", "-o", path("out.csv")).muted).toEqual([
      { channel: 5, name: "ch5", cause: "masked" },
    ]);
  });

  it("warns of targets in other units, and keeps its last good state beside --save", () => {
    const metres = saveNpz(
      path("metres.npz"),
      mapTarget(training, 2, (velocity, axis) => velocity[axis] / 1000),
    );
    const { status, stderr } = spikelet([
      "run",
      model,
      metres,
      "--learn",
      "--save",
      path("next.spikelet"),
    ]);
    expect([status, stderr]).toEqual([0, expect.stringMatching(/next\.good\.spikelet/)]);
    expect(stderr).toContain("Check their units");
    expect(readFileSync(path("next.good.spikelet"))).toEqual(readFileSync(model));
    spikelet(["run", model, later, "--learn", "--save", path("well.spikelet")]);
    expect(existsSync(path("well.good.spikelet"))).toBe(false);
  });

  it("takes z-scores from a table and from a stream, and starts from --base", () => {
    const scored = mapCounts(training, (count) => (count - 1.2) / 1.1);
    const table = saveCsv(path("scores.csv"), scored);
    const signed = path("signed.spikelet");
    spikeletJson("fit", "snn", table, "--base", model, "--passes", "2", "-o", signed);
    const { stdout } = spikelet(["run", signed, table]);
    expect(stdout.split("\n").length).toBeGreaterThan(scored.counts.length);
    expect(spikelet(["run", signed, "-"], csvLines(scored).join("")).stdout).toBe(stdout);
  });
});
