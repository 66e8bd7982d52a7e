import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { expect, it } from "vitest";
import {
  VoltagePipeline,
  convert,
  decodeVoltage,
  fit,
  openRecording,
  openSpikes,
  openVoltage,
  score,
  sort,
  voltageOf,
} from "../../host/index.ts";
import { findHoldings } from "../../host/io/formats/index.ts";
import { openTruth } from "../../host/io/open.ts";
import { wires } from "../support/arrays.ts";
import { spikeletJson } from "../support/cli.ts";
import { saveCsv, saveNpz, scratchFolder, simulate } from "../support/data.ts";
import { record } from "../support/sorting.ts";
import { sampleOf, save, valuesOf, worstGap } from "./rigs.ts";
import { intan, nev, nsx, wav } from "./writers.ts";
import { ci } from "../support/tiers.ts";

const at = scratchFolder();
const sample = sampleOf();

ci.it("keeps counts, names, times and targets through every format", async () => {
  const { test } = simulate({ channels: 5, seconds: 20 });
  const names = ["=cmd1", "a b2", "é3", "d4", "e5"];
  const source = {
    ...test,
    counts: { ...test.counts, names },
    times: test.times.map((time, bin) => time + (bin < 50 ? 2 : 7)),
  };
  let path = saveCsv(at("counts.csv"), source);
  for (const format of ["nwb", "npz", "csv"]) {
    await convert(path, (path = at(`again.${format}`)));
    const { counts, times, targets } = await openRecording(path);
    expect(counts.names).toEqual(names);
    expect(worstGap(counts.values, source.counts.values)).toBe(0);
    expect(worstGap(times, source.times)).toBeLessThan(1e-9);
    expect(
      worstGap(targets.get("velocity").values, source.targets.get("velocity").values),
    ).toBeLessThan(1e-4);
  }
  expect(readFileSync(path, "utf8")).toMatch(/^time_s,'=cmd1,/);
});

it("takes part of a signal through a table and back, with its unit given", async () => {
  await convert(save(at(), { wav: wav(sample) }), at("part.csv"), {
    from: "100ms",
    columns: "ch1",
    unit: "0.5uV",
  });
  expect(readFileSync(at("part.csv"), "utf8").split("\n", 2)).toEqual([
    "time_s,ch1",
    `0.1,${sample.frames[3001] / 2}`,
  ]);
  await convert(at("part.csv"), at("part.npz"));
  const [signal] = (await findHoldings(at("part.npz"))).signals;
  expect(signal).toMatchObject({
    sampleRate: 10000,
    length: 1048,
    segments: [{ sample: 0, seconds: 0.1 }],
  });
  expect((await valuesOf(signal)).at(-1)).toBe(sample.frames.at(-2) / 2);
});

it("derives a velocity from positions on another clock, in a table of their own", async () => {
  const spikes = Array.from({ length: 300 }, (_, spike) => [1000 * spike, 1, 0]);
  const rows = Array.from({ length: 700 }, (_, row) => 0.004 + row / 61).map(
    (time) => `${time},${time ** 2},${3 * time}\n`,
  );
  writeFileSync(at("hand.csv"), `time_s,x,y\n${rows.join("")}`);
  const { targets } = await openRecording(save(at(), { nev: nev(spikes) }), {
    binSeconds: 0.1,
    behaviour: at("hand.csv"),
  });
  expect([...targets.get("velocity").values.subarray(100, 102)]).toEqual([
    expect.closeTo(10.1, 2),
    expect.closeTo(3, 6),
  ]);
});

it("bins a table of spikes, in samples or in seconds", async () => {
  writeFileSync(at("samples.csv"), "sample,unit\n10,a\n1400,b\n1600,a\n1700,a\n");
  await convert(at("samples.csv"), at("both.csv"), { rate: 30000 });
  writeFileSync(at("seconds.csv"), "Unit;Spike time (ms)\nb;40,5\na;10\na;50\na;60\n");
  await convert(at("seconds.csv"), at("seconds.nwb"));
  for (const [name, rate] of [
    ["samples.csv", 30000],
    ["both.csv"],
    ["seconds.csv"],
    ["seconds.nwb"],
  ]) {
    const { counts } = await openRecording(at(name), { binSeconds: 0.05, rate });
    expect([counts.names, [...counts.values]]).toEqual([
      ["a", "b"],
      [1, 1, 2, 0],
    ]);
  }
});

ci.it("resets the filters at a pause", async () => {
  const { voltage, samples } = record(wires(2, { seconds: 8 }));
  const { channels, sampleRate: rate } = voltage;
  const frame = 128 * 900;
  const spikesOf = async (model, source) =>
    (await sort(await VoltagePipeline.load(model), source)).samples;
  const model = await fit("threshold", voltage);
  const stepped = samples.map((value, index) => value + (index >= frame * channels ? 3000 : 0));
  const near = (train) => train.filter((own) => own >= frame && own < frame + 0.02 * rate).length;
  const paused = await openVoltage(
    save(at(), { paused: nsx({ frames: stepped, channels, rate, pause: [frame, rate] }) }),
  );
  const usual = near(await spikesOf(model, voltage));
  expect(near(await spikesOf(model, paused))).toBeLessThanOrEqual(usual);
  expect(await spikesOf(model, voltageOf(stepped, voltage))).not.toEqual(
    await spikesOf(model, paused),
  );
  expect(
    Math.abs((await spikesOf(model, paused)).length - (await spikesOf(model, voltage)).length),
  ).toBeLessThan(5);
});

ci.it("gives a chain's bins their true times after a pause", async () => {
  const { voltage, samples } = record(wires(2, { seconds: 8 }));
  const { channels, sampleRate: rate } = voltage;
  const path = save(at(), {
    chain: intan({ frames: samples, channels, rate, pause: [128 * 900, 2.013 * rate] }),
  });
  const rows = Array.from({ length: 1100 }, (_, row) => `${row / 100},${Math.sin(row / 30)}\n`);
  writeFileSync(at("speed.csv"), `time_s,velocity\n${rows.join("")}`);
  const options = { behaviour: at("speed.csv") };
  const paused = await openVoltage(path, options);
  const output = await decodeVoltage(
    await VoltagePipeline.load(await fit("threshold+kalman", paused)),
    paused,
  );
  const start = (128 * 900) / rate;
  expect(output.times.filter((time) => time > start + 0.05 && time < start + 1.95)).toHaveLength(0);
  expect(output.times.at(-1)).toBeGreaterThan(9.85);
  expect(score(output, await openTruth(path, options)).times).toHaveLength(output.times.length);
});

it.each([
  [/gives no format/, "wav", "out.txt"],
  [/would replace/, "out.csv", "out.csv"],
  [/not a model/, "wav", "out.nir"],
  [/holds sorted spikes/, "wav", "out.phy"],
  [/no sample rate.*--recording/, "out.csv", "out.nwb"],
  [/no sample rate.*--recording/, "out.csv", "out.phy"],
  [/not an empty folder/, "out.csv", "", { rate: 30000, to: "phy" }],
  [/after the end of the recording/, "out.csv", "out.phy", { recording: at("refused/wav") }],
  [/is no voltage/, "wav", "out.npz", { unit: "3 kg" }],
  [/is no date/, "wav", "out.nwb", { sessionStart: "May" }],
])("refuses with %s, and leaves nothing", async (message, input, output, options = {}) => {
  save(at("refused"), { wav: wav(sample), "out.csv": Buffer.from("sample,unit\n5000,1\n") });
  await expect(convert(at(`refused/${input}`), at(`refused/${output}`), options)).rejects.toThrow(
    message,
  );
  expect(readdirSync(at("refused")).sort()).toEqual(["out.csv", "wav"]);
});

it("keeps spikes on their recording's clock through every format", async () => {
  const recording = save(at(), { late: nsx({ ...sample, pause: [1000, 20000] }) });
  await convert(
    save(at(), {
      "late.nev": nev([
        [300, 1, 0],
        [66000, 2, 0],
      ]),
    }),
    at("late.csv"),
    { recording },
  );
  expect(readFileSync(at("late.csv"), "utf8")).toBe(
    "sample,unit,time_s\n100,elec1,0.01\n2000,elec2,2.2\n",
  );
  await convert(at("late.csv"), at("late.nwb"), { recording, from: "50%" });
  expect([...(await openSpikes(at("late.nwb"))).samples]).toEqual([100, 2000]);
  const { times, counts } = await openRecording(at("late.nwb"), { binSeconds: 0.002 });
  expect([times[0], counts.values.reduce((sum, count) => sum + count)]).toEqual([
    expect.closeTo(2.104, 6),
    1,
  ]);
});

ci.it("scores against the target that was decoded, among several", async () => {
  const { test } = simulate({ channels: 12 });
  const { values, ...shape } = test.targets.get("velocity");
  const position = Float64Array.from(values);
  position.forEach((value, index) => (position[index] = 0.05 * value + (position[index - 2] ?? 0)));
  const targets = new Map([
    ["velocity", { ...shape, values: values.map((value) => -value) }],
    ["cursor", { ...shape, values: position }],
  ]);
  await convert(saveNpz(at("two.npz"), { ...test, targets }), at("two.nwb"));
  for (const path of [at("two.npz"), at("two.nwb")]) {
    spikeletJson("fit", "wiener", path, "--target", "cursor:velocity", "-o", at("two.spikelet"));
    spikeletJson("run", at("two.spikelet"), path, "-o", at("two.csv"));
    expect(spikeletJson("score", at("two.csv"), path).r2).toBeGreaterThan(0.3);
  }
});

it("gives an archive's target its own clock beside a paused signal", async () => {
  writeFileSync(
    at("ramp.csv"),
    `time_s,velocity\n${Array.from({ length: 300 }, (_, row) => `${row / 100},${row}\n`).join("")}`,
  );
  await convert(save(at(), { gap: nsx({ ...sample, pause: [1000, 20000] }) }), at("gap.npz"), {
    behaviour: at("ramp.csv"),
  });
  const { behaviour } = await openVoltage(at("gap.npz"));
  expect(behaviour.targets.get("velocity").values[43]).toBeCloseTo(217.5);
});
