import { describe, expect, it } from "vitest";
import { fit, voltageOf } from "../host/index.ts";
import { highPass, notch } from "../host/methods/frontend/filters.ts";
import { createFrontend } from "../host/methods/frontend/stage.ts";
import { Random } from "../host/math/random.ts";
import { dot } from "../host/math/statistics.ts";
import { mapArena } from "../host/model/arena-map.ts";
import { LEVEL_ONE } from "../host/model/ports.ts";
import { ENGINES, MODE_ADAPT, Machine } from "../host/runtime/machine.ts";
import { convolve, filterSection, subtractMean } from "./reference/frontend.ts";
import { tetrodes, wires } from "./support/arrays.ts";
import { record } from "./support/sorting.ts";
import { ci } from "./support/tiers.ts";

/** Each row's signal, and its last noise level. */
async function run(stage, samples, engine = "simd") {
  const { channels, hop, groups } = stage.options;
  const frames = samples.length / channels;
  const machine = await Machine.start([stage], mapArena([stage], frames), engine);
  machine.input.set(samples);
  const hops = machine.process(frames, MODE_ADAPT);
  const { words, frameWords } = machine.outputOf(0);
  const rows = [...Array(groups.reduce((sum, size) => sum + size)).keys()];
  return {
    signal: rows.map((row) =>
      Float64Array.from(
        { length: hops * hop },
        (_, at) => words[Math.floor(at / hop) * frameWords + row * hop + (at % hop)],
      ),
    ),
    levels: rows.map((row) => words[(hops - 1) * frameWords + rows.length * hop + row] / LEVEL_ONE),
  };
}

const rms = (values) => Math.sqrt(dot(values, values) / values.length);

/** One channel through some sections, and nothing else. */
function plain(sampleRate, sections) {
  const filters = [Float64Array.of(0, 0, 0, 0, 0, 0, 0, 1)];
  return createFrontend({ sampleRate, sections, referenced: [], gainBits: [0] }, 8, [
    { channels: [0], filters, levels: [40] },
  ]);
}

describe.each([10_000, 30_000, 50_000])("at %i Hz", (rate) => {
  const sections = [highPass(200, rate), notch(50, rate), notch(150, rate)];

  it.each(ENGINES)("the %s build is within a step or so of float64", async (engine) => {
    const random = new Random(1);
    const [groups, gainBits] = [
      [[4, 0, 2], [1], [3]],
      [0, 1, -1, 0, 0],
    ];
    const whiteners = groups.map((channels) => ({
      channels,
      filters: channels.map(() =>
        new Float64Array(16 * channels.length).map(() => Math.round(150 * random.normal()) / 1024),
      ),
      levels: channels.map(() => 40),
    }));
    const stage = createFrontend(
      { sampleRate: rate, sections, referenced: [0, 1, 2, 3, 4], gainBits },
      16,
      whiteners,
    );
    const samples = new Int16Array(5 * 6720).map(
      (_, at) => 4000 * (at % 5) - 9000 + 3000 * Math.sin((at * 60) / rate) + 200 * random.normal(),
    );

    const raw = gainBits.map((_, channel) =>
      Array.from({ length: 6720 }, (_, at) => samples[5 * at + channel] - samples[channel]),
    );
    const filtered = subtractMean(raw.map((values) => sections.reduce(filterSection, values)));
    const expected = whiteners.flatMap(({ channels, filters }) => {
      const scaled = channels.map((channel) =>
        filtered[channel].map((value) => value * 2 ** gainBits[channel]),
      );
      return filters.map((filter) => convolve(scaled, filter));
    });
    (await run(stage, samples, engine)).signal.forEach((values, row) => {
      expect(rms(values)).toBeGreaterThan(50);
      expect(rms(values.map((value, at) => value - expected[row][at]))).toBeLessThan(1);
    });
  });

  it.each([
    [10, 0, 0.005],
    [50, 0, 0.002],
    [150, 0, 0.005],
    [200, 0.68, 0.78],
    [2000, 0.99, 1.12],
  ])("a wave of %i Hz has a gain from %f to %f", async (hertz, least, most) => {
    const samples = new Int16Array(rate).map(
      (_, at) => 5000 + 20_000 * Math.sin((2 * Math.PI * hertz * at) / rate),
    );
    const [values] = (await run(plain(rate, sections), samples)).signal;
    const gain = (Math.SQRT2 * rms(values.subarray(rate / 2))) / 20_000;
    expect(gain).toBeGreaterThanOrEqual(least);
    expect(gain).toBeLessThan(most);
  });
});

ci.it("whitens coloured noise that the channels share", async () => {
  const scene = tetrodes(1, { seconds: 8, correlation: 0.5 });
  const { stages } = await fit("comp", record(scene).voltage, { band: [200, 20_000] });
  const noise = record({ ...scene, seconds: 2, units: [], seed: 2 }).samples;
  const { signal } = await run(stages[0], noise);
  const correlation = (one, other, lag) =>
    dot(one.subarray(lag), other) / one.length / rms(one) / rms(other);
  expect(signal).toHaveLength(4);
  expect(rms(signal[0]) / 64).toBeCloseTo(0.85, 0.7);
  expect(Math.abs(correlation(signal[0], signal[1], 0))).toBeLessThan(0.05);
  // Nearer samples are tied by the low-pass.
  for (const lag of [4, 6, 10, 20])
    expect(Math.abs(correlation(signal[0], signal[0], lag))).toBeLessThan(0.08);
});

it("follows the level of the noise, and ignores spikes", async () => {
  const random = new Random(1);
  const samples = new Int16Array(150_000).map(
    (_, at) => 150 * random.normal() + (at % 1499 === 0 ? 20_000 : 0),
  );
  const { levels } = await run(plain(30_000, [highPass(20, 30_000)]), samples);
  expect(levels[0] / (0.6745 * 150)).toBeCloseTo(1, 0.7);
});

it("gives nothing while a channel is at a rail, and does not ring after it", async () => {
  const random = new Random(1);
  const samples = new Int16Array(9600)
    .map((_, at) => 50 * random.normal() + (at < 3000 ? 0 : 9000))
    .fill(32767, 3000, 6000);
  const [values] = (await run(plain(30_000, [highPass(200, 30_000)]), samples)).signal;
  expect(rms(values.subarray(3050, 6100))).toBe(0);
  expect(Math.max(...values.map(Math.abs))).toBeLessThan(300);
  expect(rms(values.subarray(6400))).toBeGreaterThan(45);
});

it("leaves hum that is too high for a notch to the whitening", async () => {
  const { voltage, samples } = record(wires(1, { seconds: 5 }));
  const hum = (at) => 2000 * Math.sin((2 * Math.PI * 900 * at) / 10000);
  const humming = voltageOf(
    samples.map((value, at) => value + hum(at)),
    { ...voltage, sampleRate: 10000 },
  );
  expect((await fit("threshold", humming)).stages[0].options.sections).toHaveLength(1);
});
