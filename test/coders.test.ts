// What deconv, crsae and gcsc must all bear, on short simulated recordings.
import { expect, it } from "vitest";
import {
  VoltagePipeline,
  fit,
  planMemory,
  scoreSpikes,
  sort,
  trace,
  voltageOf,
} from "../host/index.ts";
import { withFilters } from "../host/methods/sorters/coding/dictionary.ts";
import { codedWindowFor } from "../host/methods/sorters/coding/window.ts";
import { spansOf } from "../host/methods/sorters/gcsc/responses.ts";
import { STAGES } from "../host/model/stages/index.ts";
import { SAMPLE_RATE_MAX, SAMPLE_RATE_MIN } from "../host/io/limits.ts";
import { samplesOf } from "../host/io/voltage/memory.ts";
import { wires } from "./support/arrays.ts";
import { figure } from "./support/figure.ts";
import { struck } from "./support/impulses.ts";
import { CODERS, fitAndScore, fitAndSort, record } from "./support/sorting.ts";
import { long } from "./support/tiers.ts";

const SHORT = { seconds: 6, sampleRate: 20_000 };
const withUnits = (scene, change) => ({
  ...scene,
  units: scene.units.map((unit, index) => ({ ...unit, ...change(index) })),
});

it("every sample rate has a window that the kernels take, and that reports within 5 ms", () => {
  const refused = [];
  for (let rate = SAMPLE_RATE_MIN; rate <= SAMPLE_RATE_MAX; rate += 25) {
    const window = { ...codedWindowFor(rate), groups: [{ channels: 1, units: 1 }] };
    const own = {
      crsae: { isConstant: false },
      deconv: { channels: 1, bases: [3], frameHops: 500 },
      gcsc: { ...spansOf(window), channels: 1, components: 4, givesSignal: false },
    };
    for (const method of CODERS) {
      const options = { ...window, ...own[method] };
      const delay = STAGES[method].delay(options) + window.hop - 1;
      if (!STAGES[method].options.safeParse(options).success || delay > 0.005 * rate)
        refused.push([method, rate]);
    }
  }
  expect(refused).toEqual([]);
});

it("a learned filter moves a large cell's spike by no more than the noise hides", () => {
  const [waveform, filter] = [
    Float64Array.of(1, 0),
    Float64Array.of(Math.cos(0.05), Math.sin(0.05)),
  ];
  const cells = [5, 100].map((amplitude) => ({ waveform, amplitude, spread: 1, chance: 0.001 }));
  const [small, large] = withFilters(cells, { channels: 1, filters: [filter, filter] });
  expect(small.waveform[1]).toBeCloseTo(filter[1], 9);
  expect(large.amplitude * large.waveform[1]).toBeCloseTo(0.5, 2);
});

long.describe.each(CODERS)("%s", (method) => {
  const scene = wires(1, SHORT);
  const known = record(scene);
  const { samples, truth } = known;

  it.each(
    Object.entries({
      "10 kHz": wires(1, { ...SHORT, sampleRate: 10_000 }),
      "50 kHz": wires(1, { seconds: 4, sampleRate: 50_000 }),
      "80 Hz a unit": wires(1, SHORT, { rate: 80 }),
      "a unit ten times the size of another": withUnits(scene, (index) => ({
        snr: [70, 15, 7][index],
      })),
    }),
  )("sorts %s", async (name, own) => {
    const { accuracy, spurious } = await fitAndScore(method, record(own));
    expect(figure(name, accuracy)).toBeGreaterThan(0.95);
    expect(spurious).toEqual([]);
  });

  it.each(
    Object.entries({
      "in volts, with hum and NaNs": Float32Array.from(samples, (value, at) =>
        at % 25_000 === 9
          ? NaN
          : 2e-7 * (value + 2500 * Math.sin((2 * Math.PI * 60.05 * at) / scene.sampleRate)),
      ),
      "beside a dead and a constant channel": Int16Array.from(
        { length: 3 * samples.length },
        (_, at) => [0, samples[(at - 1) / 3], 77][at % 3],
      ),
      "with 50 ms at the rail, and artifacts far above the spikes": samples
        .map((value, at) => (at % 40_000 > 39_988 ? 20_000 : value))
        .fill(-32768, 60_000, 61_000),
      "whose largest spikes are clipped": samples.map((value) => Math.max(value, -520)),
    }),
  )("sorts a signal %s", async (name, dirty) => {
    const voltage = voltageOf(dirty, { ...scene, channels: dirty.length / samples.length });
    const { accuracy, spurious } = await fitAndScore(method, { voltage, truth });
    expect(figure(name, accuracy)).toBeGreaterThan(0.95);
    expect(spurious).toEqual([]);
  });

  it("finds no unit in noise, and says so", async () => {
    const { model, spikes } = await fitAndSort(
      method,
      record(wires(2, { ...SHORT, units: [] })).voltage,
    );
    expect([model.output.units.length, spikes.samples.length]).toEqual([0, 0]);
    expect(model.provenance.warnings).toEqual([expect.stringContaining("found no units")]);
  });

  it("keeps its footprint, and follows a drift that it was not fitted on only when it learns", async () => {
    const model = await fit(method, known.voltage);
    expect(figure("bytes", planMemory(model).ramBytes)).toBeLessThanOrEqual(
      { deconv: 12_400, crsae: 9008, gcsc: 10_720 }[method],
    );
    const later = record(
      withUnits(wires(1, { ...SHORT, seconds: 30, seed: 2 }), (index) => ({
        drift: [0.4, 1, 2][index],
      })),
    );
    const accuracyOf = async (learn) =>
      scoreSpikes(
        await sort(await VoltagePipeline.load(model, { learn }), later.voltage),
        later.truth,
      ).accuracy;
    expect(figure("following", await accuracyOf(true))).toBeGreaterThan(0.96);
    expect(figure("fixed", await accuracyOf(false))).toBeLessThan(0.95);
  });

  it.each([0, 12, 8.5, 264, NaN])("refuses %f steps", async (steps) => {
    await expect(fit(method, known.voltage, { steps })).rejects.toThrow(/^--steps .*8/);
  });
});

long.describe("with no unit", () => {
  const scene = wires(2, { ...SHORT, units: [] });
  const { samples, voltage } = record(scene);
  const traced = async (model, signal, name) =>
    samplesOf(await trace(await VoltagePipeline.load(model), signal, name));

  it("the LFP is the recording", async () => {
    const lfp = await traced(await fit("deconv", voltage), voltage, "lfp");
    expect(lfp.findIndex((value, at) => value !== samples[at])).toBe(-1);
  });

  it.each(["gcsc", "gcsc+hmm"])("%s still cleans", async (method) => {
    const hit = struck(samples, "Gaussian");
    const model = await fit(method, voltageOf(hit, scene));
    const cleaned = await traced(model, voltageOf(hit, scene), "cleaned");
    const errorOf = (own) => samples.reduce((sum, value, at) => sum + (own[at] - value) ** 2, 0);
    expect(model.output.units).toEqual([]);
    expect(figure("energy left", errorOf(cleaned) / errorOf(hit))).toBeLessThan(0.02);
  });
});
