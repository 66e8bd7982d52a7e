// What real recordings do to a sorter: artifacts, hum that comes later, and other units of measure.
import { beforeAll, describe, expect, it } from "vitest";
import { VoltagePipeline, fit, inUnitsOf, scoreSpikes, sort, voltageOf } from "../../host/index.ts";
import { wires } from "../support/arrays.ts";
import { fitAndScore, fitAndSort, record } from "../support/sorting.ts";

const scene = wires(1, { seconds: 15 });
const { samples, truth, voltage } = record(scene);
const accuracyOf = async (model, signal) =>
  scoreSpikes(await sort(await VoltagePipeline.load(model), signal), truth).accuracy;

describe("a fit", () => {
  it("takes no unit from artifacts far above the spikes", async () => {
    const struck = samples.map((value, at) => (at % 100_000 < 12 && at > 12 ? 20_000 : value));
    const { model, accuracy } = await fitAndScore("comp", {
      voltage: voltageOf(struck, scene),
      truth,
    });
    expect([model.output.units.length, accuracy > 0.97]).toEqual([3, true]);
  });

  it("leaves out a noisy stretch, and says so", async () => {
    const noisy = samples.map((value, at) => (at < 30_000 ? 5 * value : value));
    const { output, provenance } = await fit("comp", voltageOf(noisy, scene));
    expect(output.units).toHaveLength(3);
    expect(provenance.warnings).toContainEqual(expect.stringContaining("left out"));
  });

  it("refuses recordings in different units", async () => {
    const volts = voltageOf(
      Float32Array.from(samples, (value) => value * 1e-6),
      scene,
    );
    await expect(fit("comp", [voltage, volts])).rejects.toThrow("same units");
  });
});

describe("a model of clean signal", () => {
  let model;
  beforeAll(async () => (model = await fit("hmm", voltage)));

  it("bears hum that comes later", async () => {
    const hum = (at) => 1500 * Math.sin((2 * Math.PI * 60 * at) / scene.sampleRate);
    const humming = samples.map((value, at) => value + hum(at));
    expect(await accuracyOf(model, voltageOf(humming, scene))).toBeGreaterThan(0.96);
  });

  it("is rescaled for volts, by their noise or by a given factor", async () => {
    const volts = voltageOf(
      Float32Array.from(samples, (value) => value * 2e-7),
      scene,
    );
    const [judged, given] = [await inUnitsOf(volts, model), await inUnitsOf(volts, model, 2e-7)];
    expect(judged.factor / 2e-7).toBeCloseTo(1, 1);
    expect(await accuracyOf(judged.model, volts)).toBeGreaterThan(0.97);
    expect(await accuracyOf(given.model, volts)).toBeGreaterThan(0.97);
    await expect(inUnitsOf(volts, model, -1)).rejects.toThrow("positive");
  });

  it("is not rescaled for 16-bit samples that are only noisier", async () => {
    const louder = samples.map((value) => 4 * value);
    expect((await inUnitsOf(voltageOf(louder, scene), model)).factor).toBe(1);
  });

  it("refuses bytes for samples", async () => {
    const pipeline = await VoltagePipeline.load(model);
    expect(() => pipeline.push(Buffer.alloc(64))).toThrow("Int16Array");
  });
});

it("threshold counts a large spike once", async () => {
  const large = wires(1, { seconds: 5 }, { snr: 60 });
  const known = record({ ...large, units: large.units.slice(0, 1) });
  const { spikes } = await fitAndSort("threshold", known.voltage);
  expect(spikes.samples.length / known.truth.samples.length).toBeCloseTo(1, 1);
});
