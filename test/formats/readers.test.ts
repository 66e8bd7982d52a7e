import { describe, expect, it } from "vitest";
import { convert, openRecording, openVoltage } from "../../host/index.ts";
import { findHoldings } from "../../host/io/formats/index.ts";
import { clockOfTimes } from "../../host/io/formats/segments.ts";
import { columnOf } from "../../host/io/recording.ts";
import { spikelet, spikeletJson } from "../support/cli.ts";
import { scratchFolder } from "../support/data.ts";
import { RIGS, sampleOf, save, valuesOf, worstGap } from "./rigs.ts";
import * as writers from "./writers.ts";
import { ci } from "../support/tiers.ts";

const at = scratchFolder();
const sample = sampleOf();
const PAUSED = { ...sample, pause: [1024, 5000] } as const;
const PAUSES = [
  { sample: 0, seconds: expect.closeTo(0, 6) },
  { sample: 1024, seconds: expect.closeTo(0.6024, 4) },
];

describe.each(Object.entries(RIGS))("%s", (name, rig) => {
  const { channels = sample.channels, gain, unit, block = 1 } = rig;
  const expected = Float64Array.from(sample.frames, (value) => value * gain).filter(
    (_, index) => index % sample.channels < channels,
  );

  it("is told by its content, and gives its rate, unit and values", async () => {
    const { signals, warnings } = await findHoldings(save(at(name), rig.files(sample)));
    expect(signals[0]).toMatchObject({
      sampleRate: rig.lacksRate ? undefined : 10000,
      length: 2048,
      segments: [PAUSES[0]],
    });
    expect(signals[0].channels.map((channel) => channel.unit)).toEqual(
      new Array(channels).fill(unit),
    );
    expect(worstGap(await valuesOf(signals[0]), expected)).toBeLessThan(1e-6);
    expect(warnings).toEqual([]);
  });

  it("gives its whole blocks after a crash, with a warning", async () => {
    const files = rig.files(sample);
    const [largest] = Object.keys(files).sort(
      (one, other) => Number(/\.(dat|bin)$/.test(other)) - Number(/\.(dat|bin)$/.test(one)),
    );
    const { signals, warnings } = await findHoldings(
      save(at(`${name} cut`), { ...files, [largest]: files[largest].subarray(0, -101) }),
    );
    const { length } = signals[0];
    expect([length % block, length < 2048, length >= 2048 - Math.max(block, 64)]).toEqual([
      0,
      true,
      true,
    ]);
    expect(
      worstGap(await valuesOf(signals[0]), expected.subarray(0, length * channels)),
    ).toBeLessThan(1e-6);
    expect(warnings.join()).toMatch(/cut short/);
  });

  if (rig.canPause)
    it("keeps the true time of a pause, also through conversions", async () => {
      const path = save(at(`${name} paused`), rig.files(PAUSED));
      for (const format of ["npz", "nwb"]) await convert(path, at(`${name}.${format}`));
      for (const own of [path, at(`${name}.npz`), at(`${name}.nwb`)]) {
        const [signal] = (await findHoldings(own)).signals;
        expect(signal.segments).toEqual(PAUSES);
        const perMicrovolt = own.endsWith("nwb") ? 1e-6 : 1;
        expect(
          worstGap(
            (await valuesOf(signal)).map((value) => value / perMicrovolt),
            expected,
          ),
        ).toBeLessThan(1e-3);
      }
    });
});

it("takes jitter for no pause, and finds one among it", () => {
  const times = Float64Array.from(
    { length: 20000 },
    (_, index) => (index + 0.45 * Math.sin(index * index)) / 1000,
  );
  const clockOf = (own) => clockOfTimes(own.length, (from, until) => own.subarray(from, until));
  expect(clockOf(times)).toMatchObject({
    sampleRate: expect.closeTo(1000, 0),
    segments: [{ sample: 0 }],
  });
  expect(
    clockOf(times.map((time, index) => time + (index >= 9000 ? 0.02 : 0))).segments,
  ).toMatchObject([{ sample: 0 }, { sample: 9000 }]);
});

it("reads events", async () => {
  const eventsOf = async (name) =>
    (await findHoldings(save(at("events"), RIGS[name].files(sample)))).events();
  expect(await eventsOf("edf")).toEqual([{ seconds: 0.01, duration: 0.5, label: "cue" }]);
  expect((await eventsOf("rhs"))[0]).toMatchObject({
    seconds: 0.0128,
    label: expect.stringMatching(/digital-in/),
  });
});

it("reads an Intan header beside one file for each type", async () => {
  const files = {
    "info.rhd": writers.intanHeader(sample),
    "amplifier.dat": new Uint8Array(sample.frames.buffer),
  };
  save(at("split"), files);
  for (const path of [at("split"), at("split/info.rhd"), at("split/amplifier.dat")])
    expect(await openVoltage(path)).toMatchObject({
      channels: 3,
      length: 2048,
      unit: { name: "uV", size: 0.195 },
    });
});

it("bins a NEV's spikes", async () => {
  const spikes = [
    [30, 1, 0],
    [1499, 1, 1],
    [1500, 2, 0],
    [4600, 1, 0],
  ];
  const { counts, times } = await openRecording(save(at(), { nev: writers.nev(spikes) }), {
    binSeconds: 0.05,
  });
  expect([0, 1].map((electrode) => [...columnOf(counts, electrode)])).toEqual([
    [2, 0, 0, 1],
    [0, 1, 0, 0],
  ]);
  expect(counts.names).toHaveLength(32);
  expect(times[3]).toBeCloseTo(0.15);
});

ci.it("takes geometry from a probe, and leaves out what is not wired", async () => {
  const probe = save(at(), {
    "probe.json": writers.probe(
      [
        [0, 0],
        [5, 30],
        [9, 9],
      ],
      [2, 0, -1],
    ),
  });
  const { electrodes } = await openVoltage(save(at(), { file: writers.wav(sample) }), { probe });
  expect(electrodes).toEqual([
    { name: "ch0", position: [5, 30] },
    { name: "ch2", position: [0, 0] },
  ]);
  expect(spikeletJson("inspect", probe)).toMatchObject({ kind: "probe", channels: 2 });
});

ci.it("lists what a file holds, and names what can be chosen", () => {
  const path = save(at(), { file: writers.intan(PAUSED) });
  expect(spikeletJson("inspect", path)).toMatchObject({
    format: "Intan RHD",
    chosen: "amplifier",
    sample_rate: 10000,
    channels: 3,
    samples: 2048,
    units: "uV",
  });
  expect(spikelet(["inspect", path]).stdout).toMatch(
    /amplifier: 2048 samples at 10000 Hz, .*1 pause\n.*A-000/,
  );
  expect(spikelet(["convert", path, at("out.npz"), "--signal", "lfp"])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/"lfp".*amplifier, digital-in/),
  });
});

it("joins consecutive Intan files, and refuses those of two recordings", async () => {
  const part = (tick) =>
    Buffer.concat([writers.intanHeader(sample), writers.intanBlocks(sample, false, tick)]);
  save(at("parts"), { "a_1.rhd": part(500), "a_2.rhd": part(2548), "a_3.rhd": part(10500) });
  const [signal] = (await findHoldings(at("parts"))).signals;
  expect(signal.segments).toEqual([
    { sample: 0, seconds: 0 },
    { sample: 4096, seconds: 1 },
  ]);
  const values = [0, 1, 2].flatMap(() => Array.from(sample.frames, (value) => 0.195 * value));
  expect(worstGap(await valuesOf(signal), values)).toBeLessThan(1e-9);
  save(at("parts"), { "b_1.rhd": part(0) });
  await expect(findHoldings(at("parts"))).rejects.toThrow(/b_1.rhd starts another recording/);
});

it("warns of a clock that goes back", async () => {
  const spikes = [
    [90000, 1, 0],
    [10, 1, 0],
    [20, 1, 0],
  ];
  expect(await findHoldings(save(at(), { file: writers.nev(spikes) }))).toMatchObject({
    warnings: [expect.stringMatching(/reset.*2 of 3 spikes/)],
  });
  const { warnings } = await findHoldings(
    save(at(), { file: writers.nsx({ ...sample, pause: [1024, -1024] }) }),
  );
  expect(warnings.join()).toMatch(/goes back/);
});

it("reads an NSx with a stamp in nanoseconds for each sample", async () => {
  const header = writers.nsx(sample, 3).subarray(0, 314 + 66 * 3);
  header.writeUInt32LE(1e9, 290);
  const packets = Array.from({ length: 2048 }, (_, frame) => {
    const packet = Buffer.alloc(19, Buffer.of(1, ...Buffer.alloc(8), 1, ...Buffer.alloc(9)));
    packet.writeBigUInt64LE(
      BigInt(1e5 * (frame + (frame < 1024 ? 0 : 5000)) + 40 * (frame % 7)),
      1,
    );
    packet.set(new Uint8Array(sample.frames.buffer, 6 * frame, 6), 13);
    return packet;
  });
  const [signal] = (await findHoldings(save(at(), { file: Buffer.concat([header, ...packets]) })))
    .signals;
  expect(signal.segments).toEqual(PAUSES);
  expect(
    worstGap(
      await valuesOf(signal),
      Array.from(sample.frames, (value) => value / 4),
    ),
  ).toBe(0);
});
