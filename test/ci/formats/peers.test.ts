// The journeys of the manual, run as they are written, and the real tools on both sides of them.
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import {
  convert,
  loadModel,
  openOutput,
  openRecording,
  openSpikes,
  openVoltage,
  scoreSpikes,
} from "../../../host/index.ts";
import { findHoldings } from "../../../host/io/formats/index.ts";
import { wires } from "../../support/arrays.ts";
import { CLI } from "../../support/cli.ts";
import { scratchFolder } from "../../support/data.ts";
import { record } from "../../support/sorting.ts";
import { PYTHON, runIn } from "../../support/tools.ts";
import { RIGS, sampleOf, save, valuesOf, worstGap } from "../../formats/rigs.ts";
import { intan } from "../../formats/writers.ts";

const at = scratchFolder();
const RAMP = Float64Array.from({ length: 6000 }, (_, index) => (index % 2001) - 1000);

function succeed(...command: string[]) {
  const { status, stdout, stderr } = runIn(at(), command);
  expect(status, stderr).toBe(0);
  return stdout;
}

const shell = (lines) =>
  succeed("bash", "-ec", `spikelet() { "${process.execPath}" "${CLI}" "$@"; }\n${lines}`);

function follow(page: string) {
  const blocks = readFileSync(`docs/journeys/${page}.md`, "utf8").matchAll(/```sh\n(.*?)```/gs);
  return shell(Array.from(blocks, ([, lines]) => lines).join(""));
}

const readWithPeers = (...names) =>
  JSON.parse(succeed(PYTHON, resolve("test/formats/read_with_peers.py"), ...names));
const trainsOf = ({ unitNames, units }, values) =>
  Object.fromEntries(
    unitNames.map((name, unit) => [name, [...values].filter((_, spike) => units[spike] === unit)]),
  );

describe("with the real tools", () => {
  beforeAll(() => succeed(PYTHON, resolve("test/formats/write_with_peers.py")));

  it.each([
    "plain.mat",
    "nested.mat",
    "int16.wav",
    "int32.wav",
    "float32.wav",
    "fortran.npy",
    "eeg.edf",
    "eeg.bdf",
  ])("reads %s", async (name) => {
    const { signals, events } = await findHoldings(at(name));
    expect(signals[0].sampleRate).toBe(
      name.endsWith("npy") ? undefined : name.startsWith("eeg") ? 200 : 20000,
    );
    expect(worstGap(await valuesOf(signals[0]), RAMP)).toBeLessThan(1e-9);
    if (name.startsWith("eeg"))
      expect(await events()).toEqual([{ seconds: 1.5, duration: 2, label: "Augen geöffnet" }]);
  });

  it("reads pynwb's scales, geometry, pauses and trials, and asks which series is meant", async () => {
    const { signals, events } = await findHoldings(at("voltage.nwb"));
    const [paused, raw] = signals;
    expect(
      worstGap(
        await valuesOf(raw),
        RAMP.map((value, index) => value * 1e-6 * 2 ** (index % 3) + 1e-3),
      ),
    ).toBeLessThan(1e-9);
    expect(raw.channels.map(({ position }) => position)).toEqual([
      [0, 75],
      [0, 25],
      [0, 0],
    ]);
    expect(paused.segments).toEqual([
      { sample: 0, seconds: 5 },
      { sample: 700, seconds: expect.closeTo(6.035) },
    ]);
    expect(await events()).toEqual([
      { seconds: 0.01, duration: expect.closeTo(0.02), label: "trials" },
    ]);
    await expect(openVoltage(at("voltage.nwb"))).rejects.toThrow(
      /acquisition\/paused, acquisition\/raw. Choose with --signal/,
    );
    expect((await openVoltage(at("voltage.nwb"), { signal: "raw" })).sampleRate).toBe(30000);
  });

  it("bins O'Doherty's layout alike from both kinds of MATLAB file, and as from NWB", async () => {
    const [old, recent, nwb] = await Promise.all(
      ["indy5.mat", "indy73.mat", "session.nwb"].map((name) =>
        openRecording(at(name), { binSeconds: 0.04 }),
      ),
    );
    expect([old.counts.length, old.counts.names.length]).toEqual([4998, 32]);
    expect(worstGap(recent.counts.values, old.counts.values)).toBe(0);
    expect(
      worstGap(recent.targets.get("velocity").values, old.targets.get("velocity").values),
    ).toBe(0);
    const skipped = Math.round((old.times[0] - nwb.times[0]) / 0.04);
    expect(
      worstGap(nwb.counts.values.subarray(32 * skipped, 32 * (skipped + 4998)), old.counts.values),
    ).toBe(0);
  });

  it("writes NWB that pynwb validates, and archives that numpy opens", async () => {
    const sample = { ...sampleOf(), pause: [1024, 5000] } as const;
    const edf = save(at("edf"), RIGS.edf.files(sample));
    await convert(edf, at("paused.nwb"), { sessionStart: "2026-03-01T09:30+01:00" });
    await convert(edf, at("paused.npz"));
    await convert(at("voltage.nwb"), at("again.nwb"), { signal: "raw" });
    await convert(at("session.nwb"), at("units.nwb"));
    await convert(at("session.nwb"), at("counts.nwb"), { binSeconds: 0.1 });
    writeFileSync(at("none.csv"), "sample,unit,amplitude\n");
    await convert(at("none.csv"), at("none.nwb"), { rate: 30000 });
    const found = readWithPeers(
      "paused.nwb",
      "paused.npz",
      "again.nwb",
      "units.nwb",
      "counts.nwb",
      "none.nwb",
    );

    const first = (gain) =>
      Array.from(sample.frames.subarray(0, 3), (value) => expect.closeTo(value * gain, 8));
    expect(Object.values(found).flatMap(({ errors = [] }) => errors)).toEqual([]);
    expect(found["paused.nwb"]).toMatchObject({
      series: {
        ElectricalSeries: {
          shape: [2048, 3],
          first: first(0.25e-6),
          last_s: expect.closeTo(0.7047, 6),
        },
      },
      start: "2026-03-01T08:30:00+00:00",
      electrodes: ["E0", "E1", "E2"],
      events: { markers: ["cue"] },
    });
    expect(found["paused.npz"]).toMatchObject({
      signal: [[2048, 3], first(0.25)],
      sample_rate: [[], [10000]],
      units: [[3], ["uV", "uV", "uV"]],
    });
    expect(found["again.nwb"].series.ElectricalSeries.first).toEqual(
      [0, -0.998e-3, -2.992e-3].map((volts) => expect.closeTo(volts, 8)),
    );
    expect(Object.keys(found["units.nwb"].units)).toHaveLength(32);
    expect(Object.keys(found["counts.nwb"].series).sort()).toEqual(["counts", "velocity"]);
  });

  it("goes from an Intan file to Phy", async () => {
    const { voltage, samples, truth } = record(wires(4, { seconds: 20 }));
    const { channels, sampleRate: rate } = voltage;
    const pause = [128 * 2000, 3 * rate] as const;
    writeFileSync(at("day1.rhd"), intan({ frames: samples, channels, rate, pause }));
    follow("intan-to-phy");
    const spikes = await openSpikes(at("spikes.csv"));
    expect(scoreSpikes(spikes, truth, { sampleRate: rate }).accuracy).toBeGreaterThan(0.9);

    shell("spikelet run sorter.spikelet day1.rhd -o direct.phy");
    const found = readWithPeers("day1.phy", "direct.phy", "units.nwb");
    expect(found["day1.phy"]).toEqual({
      rate,
      units: trainsOf(spikes, spikes.samples),
      peaks: spikes.unitNames.map(() => expect.closeTo(0, -0.5)),
    });
    expect(found["direct.phy"]).toEqual(found["day1.phy"]);
    const seconds = Array.from(spikes.samples, (sample) =>
      expect.closeTo((sample + (sample >= pause[0] ? pause[1] : 0)) / rate, 7),
    );
    expect(found["units.nwb"]).toMatchObject({ errors: [], units: trainsOf(spikes, seconds) });
  });

  it("goes from NWB units and a cursor to a decoder", async () => {
    const printed = follow("nwb-to-decoder");
    expect(
      JSON.parse(printed.split("\n").findLast((line) => line.startsWith("{"))).r2,
    ).toBeGreaterThan(0.85);
    await convert(at("decoder.spikelet"), at("decoder.nir"));
    const found = readWithPeers("decoded.nwb", "decoder.nir", "decoder.spikelet");
    expect(found["decoded.nwb"]).toMatchObject({
      errors: [],
      series: { velocity: { type: "TimeSeries", shape: [expect.closeTo(600, -1), 2] } },
    });
    expect(found["decoder.nir"]).toMatchObject({ first: "LIF", recurrent: "Linear", scores: "LI" });
    const { data } = (await loadModel(at("decoder.spikelet"))).stages[0].tensors["hidden.weights"];
    expect(found["decoder.spikelet"]["0.hidden.weights"]).toBe(
      data.reduce((sum, weight) => sum + weight, 0),
    );
  });

  it("goes from snnTorch to a Cortex-M4", async () => {
    copyFileSync("test/fixtures/snntorch/recurrent.nir", at("network.nir"));
    copyFileSync("test/fixtures/snntorch/session.npz", at("session.npz"));
    follow("snntorch-to-cortex-m4");
    expect((await openOutput(at("device.csv"))).values.length).toBe(1000);
    expect(readFileSync(at("device.csv"), "utf8")).toBe(readFileSync(at("laptop.csv"), "utf8"));
  });
});
