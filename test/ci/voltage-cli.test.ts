import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { describe, expect, it } from "vitest";
import { writeNpz } from "../recordings/npz-writer.ts";
import { reaching, wires } from "../support/arrays.ts";
import { CLI, spikelet, spikeletJson } from "../support/cli.ts";
import { scratchFolder } from "../support/data.ts";
import { record } from "../support/sorting.ts";

const path = scratchFolder();
const scene = reaching(wires(2, { seconds: 12, sampleRate: 20_000 }));
const { samples, truth } = record(scene);
const bytes = Buffer.from(samples.buffer);
const [raw, npz, model, truthCsv] = ["a.raw", "a.npz", "a.spikelet", "truth.csv"].map(path);
const FORMAT = ["--dtype", "int16", "--channels", "2", "--rate", "20000"];
writeFileSync(raw, bytes);
writeFileSync(
  truthCsv,
  `sample,unit\n${Array.from(truth.samples, (sample, at) => `${sample},${truth.units[at]}\n`).join("")}`,
);
writeNpz(npz, {
  signal: { data: samples, shape: [samples.length / 2, 2] },
  sample_rate: { data: [20_000], shape: [] },
  velocity: { data: scene.behaviour.targets.get("velocity").values, shape: [240, 2] },
  bin_s: { data: [0.05], shape: [] },
});
const fitted = spikeletJson(
  "fit",
  "hmm",
  raw,
  ...FORMAT,
  "-o",
  model,
  "--report",
  path("fit.html"),
);
const sorted = spikelet(["run", model, raw, ...FORMAT]).stdout;

describe("from raw voltage to a score", () => {
  it("fits, sorts and scores", () => {
    expect(spikeletJson("inspect", model)).toMatchObject({
      method: "hmm",
      ram_bytes: fitted.ram_bytes,
    });
    expect(sorted).toMatch(/^sample,unit,amplitude\n\d+,\d,[\d.]+\n/);
    writeFileSync(path("out.csv"), sorted);
    expect(
      spikeletJson("score", path("out.csv"), truthCsv, "--rate", "20000").accuracy,
    ).toBeGreaterThan(0.97);
    expect(readFileSync(path("fit.html"), "utf8")).toContain("6 units");
  });

  it("gives the same from an archive, from standard input, and on the scalar build", () => {
    expect(spikelet(["run", model, npz, "--engine", "scalar", "--block", "13"]).stdout).toBe(
      sorted,
    );
    expect(spikelet(["run", model, "-", "--dtype", "int16"], bytes).stdout).toBe(sorted);
  });

  it("gives the same in two parts, resumed from a saved model", () => {
    const first = spikelet([
      "run",
      model,
      npz,
      "--until",
      "5.0013s",
      "--save",
      path("half.spikelet"),
    ]);
    const second = spikelet(["run", path("half.spikelet"), npz, "--from", "5.0013s"]);
    expect(first.stdout + second.stdout.replace(/.*\n/, "")).toBe(sorted);
  });

  it("answers a live stream as it comes, and decides its last spikes on Ctrl-C", async () => {
    const peaks = sorted.split("\n").map((row) => parseInt(row));
    const last = peaks.findIndex(
      (peak, at) => peak > 30_000 && peak - peaks[at - 1] > 120 && peaks[at + 1] - peak > 120,
    );
    const child = spawn(process.execPath, [CLI, "run", model, "-", "--dtype", "int16"]);
    child.stdin.write(bytes.subarray(0, 4 * (peaks[last] + 55)));
    const seen = [];
    for await (const row of createInterface(child.stdout)) {
      if (seen.push(parseInt(row)) === last) setTimeout(() => child.kill("SIGINT"), 200);
    }
    expect(seen).toEqual(peaks.slice(0, last + 1));
    expect(child.exitCode ?? (await once(child, "exit"))[0]).toBe(0);
  });

  it("goes from voltage to velocity, and learns with or without a target", () => {
    const chain = path("chain.spikelet");
    spikeletJson("fit", "comp+snn", npz, "--budget", "32KiB", "--passes", "2", "-o", chain);
    const rows = spikelet(["run", chain, npz, "--learn"]).stdout.trimEnd().split("\n");
    expect([rows[0].split(",").length, rows.length]).toEqual([3, 241]);
    const blind = spikelet(["run", chain, raw, ...FORMAT, "--learn"]);
    expect(blind).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("decoder learned nothing"),
    });
  });

  it("warns when comp has too little signal", () => {
    const { status, stderr } = spikelet([
      "fit",
      "comp",
      npz,
      "--until",
      "3s",
      "-o",
      path("short.spikelet"),
    ]);
    expect([status, stderr]).toEqual([0, expect.stringContaining("may be too short")]);
  });
});

describe("bad voltage exits 2 with its cause, and writes nothing", () => {
  it.each([
    ["does not fit 7 channels", ["fit", "hmm", raw, ...FORMAT, "--channels", "7"]],
    ["try --dtype int16", ["fit", "hmm", raw, ...FORMAT, "--dtype", "float32"]],
    ["10 to 50 kHz", ["fit", "hmm", raw, ...FORMAT, "--rate", "1000"]],
    ["at least 1 s", ["fit", "comp", npz, "--until", "0.5s"]],
    ["has channels 0 to 1", ["fit", "hmm", npz, "--group", "0-2"]],
    ["Put a detector first", ["fit", "kalman", npz]],
    ["is not a chain", ["fit", "snn+hmm", npz]],
    ["--behaviour FILE", ["fit", "threshold+kalman", raw, ...FORMAT]],
    ["but the model has 2", ["run", model, raw, ...FORMAT, "--channels", "1"]],
    ["but the model's is 20000 Hz", ["run", model, raw, ...FORMAT, "--rate", "30000"]],
  ])("%s", (message, args) => {
    const { status, stderr } = spikelet([...args, "-o", path("never")]);
    expect([status, stderr, existsSync(path("never"))]).toEqual([
      2,
      expect.stringContaining(message),
      false,
    ]);
  });
});
