// Recordings that are awkward but valid, for every decoder of a target. The networks are left to `test:long`.
import { describe, expect, it } from "vitest";
import {
  type MethodName,
  Pipeline,
  type Recording,
  decode,
  fit,
  planMemory,
  score,
  selectRange,
} from "../../host/index.ts";
import { mapCounts, mapTarget, simulate, velocityOf } from "../support/data.ts";
import { IS_LONG } from "../support/tiers.ts";

const { training, test } = simulate({ channels: 60, seconds: 200 });

const OPTIONS = {
  snn: { hidden: [96, 48] as const, passes: 10 },
  kalman: undefined,
  wiener: { lags: 4 },
  ...(IS_LONG && {
    fda: { depth: 0, lags: 8, passes: 12 },
    rpnt: { width: 16, depth: 1, passes: 15 },
    mrine: { passes: 40 },
  }),
};

describe.each(Object.keys(OPTIONS) as MethodName[])("%s", async (method) => {
  const options = OPTIONS[method];
  const takesGaps = method === "mrine";
  const scoreOf = async (fitted: Recording | Recording[], scored: Recording, given = options) => {
    const model = await fit(method, fitted, given);
    return score(decode(await Pipeline.load(model), scored), scored);
  };
  const scoreWith = async (change: (recording: Recording) => Recording) =>
    (await scoreOf(change(training), change(test))).r2;
  const { r2: plain } = await scoreOf(training, test);

  it("decodes simulated cells", () => {
    expect(plain).toBeGreaterThan(0.6);
  });

  it.each([
    ["tiny units", (value) => value * 1e-9],
    ["a large offset", (value) => value + 1e7],
  ])("takes a target in %s", async (_, change) => {
    expect(
      await scoreWith((recording) =>
        mapTarget(recording, 2, (velocity, column) => change(velocity[column])),
      ),
    ).toBeCloseTo(plain, 1.5);
  });

  it.each([
    ["rates in Hz", (count) => count / 0.047],
    ["tiny powers", (count) => (count + 20) * 1e-8],
    ["huge whole numbers", (count) => count * 100_000],
  ])("takes %s for counts", async (_, change) => {
    expect(await scoreWith((recording) => mapCounts(recording, change))).toBeGreaterThan(
      plain - 0.04,
    );
  });

  it("ignores dead and stuck channels, even when they wake", async () => {
    const dead = mapCounts(training, (count, _, channel) => [0, 3, 0, 0][channel] ?? count);
    const woken = mapCounts(test, (count, _, channel) => (channel === 1 ? 3 : count));
    expect((await scoreOf(dead, woken)).r2).toBeGreaterThan(plain - 0.07);
  });

  it("is not thrown by a few wild bins", async () => {
    const wild = mapCounts(training, (count, bin) => (bin % 1000 === 500 ? 65535 : count));
    expect((await scoreOf(wild, test)).r2).toBeGreaterThan(plain - 0.04);
  });

  it("is not thrown by a glitch in the target", async () => {
    const change = (glitch) => (velocity, column, bin) => (bin === glitch ? 1e6 : velocity[column]);
    expect(
      (await scoreOf(mapTarget(training, 2, change(700)), mapTarget(test, 2, change(-1)))).r2,
    ).toBeGreaterThan(plain - 0.04);
  });

  it("fits across gaps in the target, a long last one too", async () => {
    const gappy = mapTarget(training, 2, (velocity, column, bin) =>
      bin % 50 < 8 + column || bin > 3200 ? NaN : velocity[column],
    );
    expect(
      (
        await scoreOf(
          gappy,
          mapTarget(test, 2, (velocity, column) => velocity[column]),
        )
      ).r2,
    ).toBeGreaterThan(plain - 0.08);
  });

  it.each([1, 11])("decodes %i outputs", async (outputs) => {
    const along = (velocity, column) =>
      velocity[0] * Math.cos(column) + velocity[1] * Math.sin(column);
    expect(await scoreWith((recording) => mapTarget(recording, outputs, along))).toBeGreaterThan(
      plain - 0.1,
    );
  });

  it("holds a constant output at its value", async () => {
    const change = (recording) =>
      mapTarget(recording, 3, (velocity, column) => velocity[column] ?? 0.1);
    const { r2, outputs } = await scoreOf(change(training), change(test));
    expect(r2).toBeGreaterThan(plain - 0.04);
    expect(outputs[2].rmse).toBeLessThan(1e-9);
  });

  it("fits several recordings together", async () => {
    const halves = [
      selectRange(training, { until: "50%" }),
      selectRange(training, { from: "50%" }),
    ];
    expect((await scoreOf(halves, test)).r2).toBeGreaterThan(plain - 0.04);
  });

  it("matches the columns of their targets by name", async () => {
    const swapped = mapTarget(training, 2, (velocity, column) => velocity[1 - column]);
    swapped.targets.get("velocity").names = ["velocity_y", "velocity_x"];
    expect((await scoreOf([training, swapped], test)).r2).toBeGreaterThan(plain - 0.04);
  });

  it.each([0.01, 0.2])("serves bins of %f s", async (binSeconds) => {
    const other = simulate({ channels: 60, seconds: 200, binSeconds });
    expect(
      (await scoreOf(other.training, other.test, method === "snn" ? options : {})).r2,
    ).toBeGreaterThan(method === "kalman" ? 0.35 : 0.5);
  });

  it("takes 4,096 channels within 1 MiB, and no more channels", async () => {
    const wide = simulate({ channels: 4096, seconds: 30 });
    const model = await fit(
      method,
      wide.training,
      { snn: { passes: 6 }, wiener: { lags: 2 }, kalman: {} }[method] ?? { budget: "1MiB" },
    );
    expect(planMemory(model).ramBytes).toBeLessThanOrEqual(2 ** 20);
    expect(score(decode(await Pipeline.load(model), wide.test), wide.test).r2).toBeGreaterThan(0.6);
    await expect(fit(method, simulate({ channels: 4097, seconds: 2 }).training)).rejects.toThrow(
      "limit of 4096 channels",
    );
  });

  it("refuses what holds nothing to fit", async () => {
    await expect(
      fit(
        method,
        mapCounts(training, () => 0),
      ),
    ).rejects.toThrow("no channel's count ever changes");
    await expect(
      fit(
        method,
        mapCounts(training, () => (takesGaps ? Infinity : NaN)),
      ),
    ).rejects.toThrow("must be finite");
    await expect(fit(method, { ...training, targets: test.targets })).rejects.toThrow("4000 rows");
    await expect(
      fit(
        method,
        mapTarget(training, 2, () => 5),
      ),
    ).rejects.toThrow("target never changes");
    await expect(
      fit(
        method,
        mapTarget(training, 2, () => NaN),
      ),
    ).rejects.toThrow("only 0 bins have a value");
  });

  it("refuses bad bins before it runs any", async () => {
    const model = await fit(method, selectRange(test, { until: "10%" }), options);
    const pipeline = await Pipeline.load(model);
    for (const bad of [-1, Infinity, ...(takesGaps ? [] : [NaN])]) {
      expect(() => pipeline.process(test.counts.values.slice().fill(bad, 1000, 1001))).toThrow(
        "Channel 40 of bin 16",
      );
    }
    expect(() => pipeline.step([1, 2])).toThrow("takes 60 channels");
    expect(() => pipeline.process(test.counts.values, velocityOf(test).subarray(1))).toThrow(
      /does not learn|need 4000/,
    );
    expect(pipeline.save().stages).toEqual(model.stages);
  });
});
