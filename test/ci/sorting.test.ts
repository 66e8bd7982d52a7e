// The sorters on simulated recordings, which need no data. bench/sorting.ts has the longer cases.
import { beforeAll, describe, expect, it } from "vitest";
import {
  VoltagePipeline,
  decodeVoltage,
  fit,
  planMemory,
  score,
  scoreSpikes,
  sort,
  voltageOf,
} from "../../host/index.ts";
import { reaching, tetrodes, wires } from "../support/arrays.ts";
import { SORTERS, fitAndScore, fitAndSort, record } from "../support/sorting.ts";

const SHORT = { seconds: 10 };
const withUnits = (scene, change) => ({
  ...scene,
  units: scene.units.map((unit, index) => ({ ...unit, ...change(unit, index) })),
});

describe.each(SORTERS)("%s", (method) => {
  it.each(
    Object.entries({
      "inverted spikes": withUnits(wires(1, SHORT), ({ snr }) => ({ snr: -snr })),
      "wider spikes": wires(1, SHORT, { width: 1.2 }),
      "narrower spikes": wires(1, SHORT, { width: 0.8 }),
      "2 Hz a unit": wires(1, { seconds: 30 }, { rate: 2 }),
      "80 Hz a unit": wires(1, SHORT, { rate: 80 }),
      "a growing unit": withUnits(wires(1), (_, index) => ({ drift: index === 2 ? 2.5 : 1 })),
      "a fading unit": withUnits(wires(1), (_, index) => ({ drift: index === 0 ? 0.4 : 1 })),
      "a unit ten times the size of another": withUnits(wires(1, SHORT), (_, index) => ({
        snr: [70, 15, 7][index],
      })),
      "10 kHz": wires(1, { ...SHORT, sampleRate: 10_000 }),
      "50 kHz": wires(1, { ...SHORT, sampleRate: 50_000 }),
    }),
  )("sorts %s", async (name, scene) => {
    const learn = scene.units.some(({ drift = 1 }) => drift !== 1);
    const { accuracy, spurious } = await fitAndScore(method, record(scene), { learn });
    expect(accuracy).toBeGreaterThan(name.includes("ten times") ? 0.9 : 0.95);
    expect(spurious).toEqual([]);
  });

  it("finds no unit in noise, and says so", async () => {
    const { voltage } = record(wires(4, { ...SHORT, units: [] }));
    const { model, spikes } = await fitAndSort(method, voltage);
    expect([model.output.units.length, spikes.samples.length]).toEqual([0, 0]);
    expect(model.provenance.warnings).toEqual([expect.stringContaining("found no units")]);
  });

  describe("fitted to a wire", () => {
    const known = record(wires(1, SHORT));
    let model;
    beforeAll(async () => (model = await fit(method, known.voltage)));

    it("keeps its footprint, far below 24 KiB", () => {
      expect(model.output.units).toHaveLength(3);
      expect(planMemory(model).ramBytes).toBeLessThanOrEqual({ hmm: 12_576, comp: 11_824 }[method]);
    });

    it("gives each spike the time and the size of its peak", async () => {
      const spikes = await sort(await VoltagePipeline.load(model), known.voltage);
      const sizeAt = new Map(
        Array.from(known.truth.samples, (sample, at) => [sample, known.truth.amplitudes[at]]),
      );
      const ratios = Array.from(
        spikes.samples,
        (sample, at) => spikes.amplitudes[at] / sizeAt.get(sample),
      ).filter(Number.isFinite);
      expect(ratios.length / known.truth.samples.length).toBeGreaterThan(0.7);
      expect(
        ratios.filter((ratio) => Math.abs(ratio - 1) < 0.2).length / ratios.length,
      ).toBeGreaterThan(0.9);
    });

    it("sleeps through half of the signal, and loses nothing by it", async () => {
      const sleepless = structuredClone(model);
      for (const name of ["faintestQ15", "quietEnergy"])
        sleepless.stages[1].tensors[`groups.${name}`].data.fill(0);
      const accuracyOf = async (subject) =>
        scoreSpikes(await sort(await VoltagePipeline.load(subject), known.voltage), known.truth)
          .accuracy;
      expect(await accuracyOf(model)).toBeCloseTo(await accuracyOf(sleepless), 2.5);

      const pipeline = await VoltagePipeline.load(model);
      const asleep = Array.from({ length: 200 }, (_, piece) => {
        pipeline.push(known.samples.subarray(1000 * piece, 1000 * (piece + 1)));
        return pipeline.save().stages[1].tensors["groups.schedule"].data[0] === 0n;
      });
      expect(asleep.filter(Boolean).length).toBeGreaterThan(100);
    });

    it("follows a drift that it was not fitted on, but only when it learns", async () => {
      const later = record(
        withUnits(wires(1, { seconds: 30, seed: 2 }), (_, index) => ({
          drift: [0.4, 1, 2][index],
        })),
      );
      const accuracyOf = async (learn) =>
        scoreSpikes(
          await sort(await VoltagePipeline.load(model, { learn }), later.voltage),
          later.truth,
        ).accuracy;
      expect(await accuracyOf(true)).toBeGreaterThan(0.97);
      expect(await accuracyOf(false)).toBeLessThan(0.95);
    });

    it("gives up little accuracy for two thirds of the memory", async () => {
      const small = await fitAndScore(method, known, { budget: "7KiB" });
      expect(planMemory(small.model).ramBytes).toBeLessThanOrEqual(7 * 1024);
      expect(small.accuracy).toBeGreaterThan(0.95);
    });
  });
});

describe("dirty signal costs under 0.02", () => {
  const { samples, truth, voltage } = record(wires(1));
  const { sampleRate } = voltage;
  const wave = (hertz, at) => Math.sin((2 * Math.PI * hertz * at) / sampleRate);
  const floats = (change) => Float32Array.from(samples, change);
  let clean;
  beforeAll(async () => (clean = (await fitAndScore("comp", { voltage, truth })).accuracy));

  it.each(
    Object.entries({
      "unsigned, at mid-scale": Uint16Array.from(samples, (value) => value + 32768),
      "in volts": floats((value) => value * 1.95e-7),
      "with hum and LFP": floats(
        (value, at) =>
          value +
          2500 * wave(60.05, at) +
          600 * wave(180.15, at) +
          4000 * wave(7, at) +
          1000 * wave(35, at),
      ),
      "beside a dead and a constant channel": Int16Array.from(
        { length: 3 * samples.length },
        (_, at) => [0, samples[(at - 1) / 3], 77][at % 3],
      ),
      "100 ms at the rail": samples.slice().fill(-32768, 90_000, 93_000),
      "with NaNs": floats((value, at) => (at % 50_000 === 0 ? NaN : value)),
    }),
  )("%s", async (_, dirty) => {
    const known = {
      voltage: voltageOf(dirty, { sampleRate, channels: dirty.length / samples.length }),
      truth,
    };
    const { accuracy, spurious } = await fitAndScore("comp", known);
    expect(accuracy).toBeGreaterThan(clean - 0.02);
    expect(spurious).toEqual([]);
  });
});

describe("arrays", () => {
  const groupsOf = ({ output }) => [
    ...new Set(output.units.map(({ channels }) => channels.join())),
  ];

  it("finds tetrodes under a common reference, and tells units apart by their wires", async () => {
    const { model, accuracy } = await fitAndScore(
      "comp",
      record(tetrodes(4, { seconds: 5, correlation: 0.5 })),
    );
    expect(model.provenance.settings.reference).toBe("average");
    expect(groupsOf(model)).toEqual(["0,1,2,3", "4,5,6,7", "8,9,10,11", "12,13,14,15"]);
    expect(accuracy).toBeGreaterThan(0.97);
  });

  it("keeps wires apart, or groups them as it is told", async () => {
    const { voltage } = record(wires(3, { seconds: 3 }));
    expect(groupsOf(await fit("comp", voltage))).toEqual(["0", "1", "2"]);
    expect(groupsOf(await fit("comp", voltage, { group: [[2, 0]] }))).toEqual(["2,0"]);
  });
});

describe("chains decode a new recording of the same cells", () => {
  const [training, test] = [1, 2].map(
    (seed) =>
      record(reaching(wires(4, { seconds: 60 / seed ** 2, sampleRate: 15_000, seed }))).voltage,
  );

  it.each([
    ["hmm+snn", { hidden: [32, 16], passes: 10 }, 0.6],
    ["comp+kalman", {}, 0.7],
    ["threshold+kalman", {}, 0.55],
  ])("%s", async (method, options, floor) => {
    const pipeline = await VoltagePipeline.load(await fit(method, training, options));
    const output = await decodeVoltage(pipeline, test);
    expect(output.times).toHaveLength(300);

    expect(score(output, test.behaviour).r2).toBeGreaterThan(floor);
  });
});
