// Signals that come out beside the spikes: in the library, across pauses and swaps, and in files.
import { existsSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import {
  VoltagePipeline,
  exportModel,
  fit,
  openVoltage,
  saveModel,
  selectVoltage,
  trace,
  voltageOf,
} from "../../host/index.ts";
import { samplesOf } from "../../host/io/voltage/memory.ts";
import { loadControlled } from "../../host/run/kinds.ts";
import { writeNpz } from "../recordings/npz-writer.ts";
import { wires } from "../support/arrays.ts";
import { spikelet, spikeletJson } from "../support/cli.ts";
import { scratchFolder } from "../support/data.ts";
import { record } from "../support/sorting.ts";
import { PYTHON, runIn } from "../support/tools.ts";

const path = scratchFolder();
const [CHANNELS, RATE, FRAMES] = [2, 20_000, 10_001];
const FORMAT = { sampleRate: RATE, channels: CHANNELS };
const training = record(wires(CHANNELS, { seconds: 6, sampleRate: RATE }));
const models = {
  deconv: await fit("deconv", training.voltage),
  gcsc: await fit("gcsc", training.voltage),
  comp: await fit("comp", training.voltage),
};
for (const [name, model] of Object.entries(models)) await saveModel(model, path(name));

const HITS = [1001, 7000, 15_001];
const samples = training.samples.slice(0, FRAMES * CHANNELS);
for (const at of HITS) samples[at] += 900;
writeNpz(path("in.npz"), {
  signal: { data: samples, shape: [FRAMES, CHANNELS] },
  sample_rate: { data: [RATE], shape: [] },
});

const traced = async (method, name, voltage = voltageOf(samples, FORMAT)) =>
  samplesOf(await trace(await VoltagePipeline.load(models[method]), voltage, name));
const cleaned = await traced("gcsc", "cleaned");
const placesWhere = (values, test) => [...values.keys()].filter((at) => test(values[at], at));
const floatsIn = (name) => new Float32Array(Uint8Array.from(readFileSync(path(name))).buffer);

describe("a trace", () => {
  it("lies sample for sample beside the recording", async () => {
    expect(cleaned).toHaveLength(samples.length);
    expect(placesWhere(cleaned, (value, at) => Math.abs(value - samples[at]) > 650)).toEqual(HITS);
    const chances = await traced("gcsc", "artifacts");
    expect(HITS.map((at) => chances[at] > 0.9 && chances[at] <= 1)).toEqual([true, true, true]);
    const lfp = await traced("deconv", "lfp");
    const kept = placesWhere(lfp, (value, at) => value === samples[at]).length / samples.length;
    expect(kept).toBeGreaterThan(0.5);
    expect(kept).toBeLessThan(0.99);
  });

  it("is cleaned of artifacts so large that the front end blanks them", async () => {
    const struck = samples.slice();
    const hits = [3001, 4046, ...[0, 2, 4, 6, 8].map((offset) => 9000 + offset)];
    for (const at of hits) struck[at] += 20_000;
    const voltage = voltageOf(struck, FORMAT);
    const [own, chances] = [
      await traced("gcsc", "cleaned", voltage),
      await traced("gcsc", "artifacts", voltage),
    ];
    expect(placesWhere(own, (value, at) => Math.abs(value - cleaned[at]) > 650)).toEqual([]);
    expect(hits.map((at) => chances[at])).toEqual(hits.map(() => 1));
    expect(placesWhere(chances, (chance) => chance > 0.5).length).toBeLessThan(
      hits.length + HITS.length + 3,
    );
  });

  it("is in the units of the samples, whatever their type", async () => {
    const unsigned = voltageOf(
      Uint16Array.from(samples, (value) => value + 32768),
      FORMAT,
    );
    expect(await traced("gcsc", "cleaned", unsigned)).toEqual(cleaned.map((own) => own + 32768));
    const inVolts = (values) => Float32Array.from(values, (value) => 1e-3 + 1e-7 * value);
    const model = await fit("gcsc", voltageOf(inVolts(training.samples), FORMAT));
    const pipeline = await VoltagePipeline.load(model);
    const volts = await samplesOf(
      await trace(pipeline, voltageOf(inVolts(samples), FORMAT), "cleaned"),
    );
    const wanted = inVolts(cleaned);
    expect(placesWhere(volts, (own, at) => Math.abs(own - wanted[at]) > 1e-6).length).toBeLessThan(
      20,
    );
  });

  it("starts where a part does, and leaves out pauses", async () => {
    const segments = [
      { sample: 0, seconds: 3 },
      { sample: 2000, seconds: 9 },
    ];
    const part = selectVoltage({ ...voltageOf(samples, FORMAT), segments }, { from: "10ms" });
    const own = await trace(await VoltagePipeline.load(models.gcsc), part, "cleaned");
    expect([own.start, own.length]).toEqual([200, FRAMES - 200]);
    const skipped = 200 * CHANNELS;
    const changed = placesWhere(
      await samplesOf(own),
      (value, at) => Math.abs(value - samples[skipped + at]) > 650,
    );
    expect(changed.map((at) => skipped + at)).toEqual(HITS);
  });

  it("has no gap where a station swaps the model", async () => {
    const pipeline = await loadControlled(models.gcsc, {});
    const pieces = [pipeline.push(samples.subarray(0, 3006))];
    await pipeline.swap(pipeline.save());
    pieces.push(pipeline.push(samples.subarray(3006, 3010)));
    await pipeline.swap(models.gcsc);
    pieces.push(pipeline.push(samples.subarray(3010)), pipeline.end());
    let next = 0;
    for (const { traces } of pieces)
      expect(traces.start).toBe((next += traces.length) - traces.length);
    const all = pieces.flatMap(({ traces }) => [...traces.cleaned]);
    expect(all).toHaveLength(samples.length);
    expect(placesWhere(all, (value, at) => Math.abs(value - samples[at]) > 650)).toEqual(HITS);
  });

  it("that a model lacks is refused, with the method that gives it", async () => {
    await expect(traced("comp", "lfp")).rejects.toThrow("Fit deconv");
    await expect(traced("gcsc", "noise")).rejects.toThrow("Choose from lfp");
  });
});

describe("run", () => {
  const run = (...flags) => spikelet(["run", path("gcsc"), path("in.npz"), ...flags]);

  it.each(["npz", "nwb", "npy"])("writes a trace as %s, which opens again", async (format) => {
    const { status, stdout } = run("--cleaned", path(`out.${format}`));
    expect([status, stdout]).toEqual([0, run().stdout]);
    const voltage = await openVoltage(
      path(`out.${format}`),
      format === "npy" ? { rate: RATE } : {},
    );
    expect([voltage.sampleRate, await samplesOf(voltage)]).toEqual([RATE, cleaned]);
    expect(readdirSync(path()).filter((name) => name.includes("spikelet-"))).toEqual([]);
  });

  it("writes bare floats and a table at once, from a part", () => {
    const flags = ["--cleaned", path("out.raw"), "--artifacts", "-", "-o", path("spikes.csv")];
    const lines = run(...flags, "--from", "0.1s")
      .stdout.trim()
      .split("\n");
    expect([lines[0], lines[1], lines.length]).toEqual([
      "time_s,ch0,ch1",
      "0.1,0,0",
      FRAMES - 1999,
    ]);
    expect(lines[1 + HITS[1] / CHANNELS - 2000]).toMatch(/^0\.175,(1|0\.9\d*),0$/);
    expect(floatsIn("out.raw")).toHaveLength((FRAMES - 2000) * CHANNELS);
  });

  it("gives physical units where the recording states them", async () => {
    writeFileSync(path("in.raw"), samples);
    const format = ["--dtype", "int16", "--channels", "2", "--rate", "20000", "--unit", "0.25uV"];
    spikeletJson("convert", path("in.raw"), path("in.nwb"), ...format);
    spikeletJson(
      "run",
      path("gcsc"),
      path("in.nwb"),
      "-o",
      path("a.csv"),
      "--cleaned",
      path("a.nwb"),
    );
    const [before, after] = await Promise.all(
      ["in.nwb", "a.nwb"].map((name) => openVoltage(path(name))),
    );
    const ratio =
      ((await samplesOf(after))[50] * after.unit.size) / (samples[50] * before.unit.size);
    expect([after.unit.name, ratio]).toEqual([before.unit.name, expect.closeTo(1, 5)]);
  });

  it.each([
    [["--lfp", path("never.csv")], "Fit deconv"],
    [["--cleaned", "-"], "Two outputs"],
    [["--cleaned", path("in.npz")], "would replace"],
    [["--cleaned", path("never.npz"), "--artifacts", path("never.npz")], "would replace"],
    [["--cleaned", path("never.phy")], "goes to a file"],
    [["--cleaned", path("never.csv"), "--threads", "2"], "hmm, comp or crsae"],
  ])("refuses %j", (flags, message) => {
    expect(run(...flags)).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
    expect(["csv", "npz"].some((format) => existsSync(path(`never.${format}`)))).toBe(false);
  });
});

describe("an export", () => {
  it("for Wasmtime prints the trace that run does", async () => {
    await exportModel(models.deconv, "wasm", path("wasm"));
    const bytes = Buffer.from(samples.buffer);
    const flags = ["--dtype", "int16", "-o", path("b.csv"), "--lfp", "-"];
    expect(runIn(path("wasm"), [PYTHON, "run.py", "--trace", "lfp"], bytes).stdout).toBe(
      spikelet(["run", path("deconv"), "-", ...flags], bytes).stdout,
    );
  });

  it("for C gives the traces of its self-test", async () => {
    await exportModel(models.gcsc, "c", path("c"));
    const size = readFileSync(path("c/self-test.in")).length;
    expect(readFileSync(path("c/self-test.out")).length).toBeGreaterThan(1.5 * size);
    const make = ["make", "--silent", "test", "CFLAGS=-O1 -Werror -fsanitize=address"];
    expect(runIn(path("c"), make).stdout).toContain("Self-test passed");
  });
});
