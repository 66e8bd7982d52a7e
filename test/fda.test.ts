// fda's kernels, fit and alignment. Its floors are in long/fda.test.ts, and its promises in contract.test.ts.
import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import {
  type CountsModel,
  Pipeline,
  type Recording,
  VoltagePipeline,
  adapt,
  decodeModel,
  decodeVoltage,
  encodeModel,
  fit,
  fitReport,
  loadDevice,
  planMemory,
  saveModel,
  selectRange,
} from "../host/index.ts";
import { createDataset } from "../host/methods/decoders/dataset.ts";
import { sizesToTry } from "../host/methods/decoders/fda/sizes.ts";
import { firstWeights } from "../host/methods/decoders/fda/weights.ts";
import { createNetwork, mapBlocks } from "../host/methods/networks/weights.ts";
import { Random } from "../host/math/random.ts";
import { reaching, wires } from "./support/arrays.ts";
import { spikelet, spikeletJson } from "./support/cli.ts";
import { mapCounts, mapTarget, saveNpz, scratchFolder, simulate } from "./support/data.ts";
import { contractionOf, gradientError, r2Of, rivalsOf, streamingErrors } from "./support/fda.ts";
import { Reaches } from "./support/reaches.ts";
import { record } from "./support/sorting.ts";
import { storedOrFitted } from "./support/stored-models.ts";
import { ci, long } from "./support/tiers.ts";

const SMALL = { width: 8, lags: 8, depth: 0 };
const path = scratchFolder();
const unlabelled = (recording: Recording) => ({ ...recording, targets: new Map() });

const reaches = new Reaches(12);
const [training, same, steady] = [120, 40, 4].map((count) => reaches.record(count));
reaches.drift(1.5);
const [later, calibration] = [reaches.record(40), unlabelled(reaches.record(8))];
let model: CountsModel;

beforeAll(async () => {
  // Bins 4 to 6 of every 7 lack one output or both, and one channel is dead.
  const gappy = mapTarget(training, 2, (velocity, column, bin) =>
    [4 + column, 6].includes(bin % 7) ? NaN : velocity[column],
  );
  const dead = mapCounts(gappy, (count, _, channel) => (channel === 31 ? 0 : count));
  const halves = [{ until: "50%" }, { from: "50%" }].map((range) => selectRange(dead, range));
  model = await storedOrFitted("fda", () => fit("fda", halves, { ...SMALL, passes: 10 }));
});

describe("the stage", () => {
  it.each([
    { followMeans: true, depth: 2 },
    { size: "paper", width: 8, heads: 2, latents: 8, bits: 8 },
  ])("streams what the host and the equations give, with %o", async (given) => {
    const { training: odd } = simulate({ channels: 7, seconds: 4 });
    const dataset = createDataset([odd], "velocity");
    const { input, output, channels } = dataset;
    const [options] = sizesToTry(dataset, given);
    const random = new Random(1);
    // A fit starts with blocks that add nothing.
    const weights = mapBlocks(firstWeights(options, random), ({ shape, values }, name) => ({
      shape,
      values: values.map(
        (value) => value + (name.startsWith("readout") ? 0 : 0.04 * random.normal()),
      ),
    }));
    const stage = createNetwork({ method: "fda", options }, weights, {
      "inlet.ceiling": channels.ceiling,
      "inlet.means": channels.mean,
      "inlet.gains": channels.mean.map((level) => 1 / (1 + level)),
    });
    const errors = await streamingErrors(
      { input, output, stages: [stage], provenance: {} },
      odd.counts,
    );
    expect(Math.max(errors.host, errors.reference)).toBeLessThan(1e-4);
  });
});

describe("the fit", () => {
  it("decodes, from two recordings with gaps and a dead channel", async () => {
    expect(await r2Of(model, same)).toBeGreaterThan(0.8);
  });

  it("learns a flow that contracts", () => {
    expect(contractionOf(model, steady.counts)).toBeLessThan(0.3);
  });

  ci.it("takes one channel, few bins, and more outputs than its usual latents", async () => {
    const { training: tiny } = simulate({ channels: 1, seconds: 60, binSeconds: 1 });
    const wide = mapTarget(tiny, 6, (velocity, column) => velocity[column % 2] + column);
    const fitted = await fit("fda", wide, { passes: 2 });
    expect(fitted.provenance.settings).toMatchObject({ latents: 8, lags: 2 });
    expect((await Pipeline.load(fitted)).step([3]).filter(Number.isFinite)).toHaveLength(6);
  });

  ci.it("gives up precision before size for a budget, and size for a slow device", async () => {
    const settingsOf = async (options) =>
      (await fit("fda", steady, { passes: 0, ...options })).provenance.settings;
    const { ramBytes } = planMemory(await fit("fda", steady, { passes: 0 }));
    expect(await settingsOf({ budget: ramBytes - 1 })).toMatchObject({ bits: 8, depth: 1 });
    const device = { ...(await loadDevice("nrf52840")), latencyBudgetMs: 8 };
    expect(await settingsOf({ device })).toMatchObject({ bits: 32, depth: 0 });
  });

  it.each([
    [{ width: 10 }, "--width takes a multiple of 4"],
    [{ width: 16, heads: 3 }, "--width takes a multiple of 12"],
    [{ latents: 6 }, "--latents takes a multiple of 4"],
    [{ depth: 9 }, "--depth takes a whole number from 0 to 8"],
    [{ bits: 16 }, "--bits takes 8 or 32"],
  ])("refuses %o", async (options, message) => {
    await expect(fit("fda", training, options)).rejects.toThrow(message);
  });

  it("refuses the paper's attention over too many channels", async () => {
    const { training: wide } = simulate({ channels: 400, seconds: 5 });
    await expect(fit("fda", wide, { size: "paper" })).rejects.toThrow("Leave out --size paper");
  });

  it("shows its tokens in the report", async () => {
    expect(await fitReport(model, same)).toMatch(/Channel tokens.*Gains, by channel.*<path/s);
  });
});

ci.describe("adapt", () => {
  it("restores a drifted day from the two files alone, and better than re-centring", async () => {
    await saveModel(model, path("old.spikelet"));
    const command = ["adapt", path("old.spikelet"), saveNpz(path("new.npz"), calibration)];
    const { helped, before, after } = spikeletJson(...command, "-o", path("new.spikelet"));
    expect([helped, after < before]).toEqual([true, true]);
    const bytes = new Uint8Array(readFileSync(path("new.spikelet")));
    const r2 = await r2Of(decodeModel(bytes), later);
    expect(r2).toBeGreaterThan((await r2Of(model, later)) + 0.1);
    expect(r2).toBeGreaterThan(await r2Of(rivalsOf(model, calibration).recentred, later));
    expect(encodeModel((await adapt(model, calibration)).model)).toEqual(bytes);
  });

  long.it(
    "needs no sample of the old recording with sourceFree, and asks for that without one",
    async () => {
      const bare = { ...model, provenance: {} };
      await expect(adapt(bare, calibration)).rejects.toThrow("Add --source-free");
      const adapted = await adapt(bare, calibration, { sourceFree: true });
      expect(await r2Of(adapted.model, later)).toBeGreaterThan((await r2Of(model, later)) + 0.03);
    },
  );

  it("has a source-free gradient that matches finite differences", () => {
    expect(gradientError(model, steady.counts)).toBeLessThan(1e-3);
  });

  it("keeps the old model when what it learns from some bins fails on the others", async () => {
    // Only the first quarter has changed: aligning to it spoils the rest, and the rest cannot mend it.
    const fickle = mapCounts(steady, (count, bin, channel) =>
      bin < 10 ? count + 6 * (channel % 2) : count,
    );
    const adapted = await adapt(model, unlabelled(fickle));
    expect([adapted.hasHelped, adapted.model === model]).toEqual([false, true]);
    expect(adapted.after).toBeGreaterThanOrEqual(adapted.before);
  });

  it("refuses too few bins, silence and other channels", async () => {
    await saveModel(model, path("old.spikelet"));
    const short = saveNpz(path("short.npz"), selectRange(steady, { until: "1s" }));
    const { status, stderr } = spikelet(["adapt", path("old.spikelet"), short, "-o", path("none")]);
    expect([status, stderr]).toEqual([2, expect.stringContaining("20 bins, and adapt needs 40")]);
    await expect(
      adapt(
        model,
        mapCounts(steady, () => 0),
      ),
    ).rejects.toThrow("nothing to align to");
    await expect(adapt(model, simulate({ seconds: 5 }).training)).rejects.toThrow("37 channels");
  });

  it("adapts a chain from voltage, and changes only its decoder", async () => {
    const scene = reaching(wires(3, { seconds: 6 }));
    const chain = await fit("threshold+fda", record(scene).voltage, { ...SMALL, passes: 20 });
    const units = scene.units.filter(({ firstChannel }) => firstChannel !== 1);
    const voltage = { ...record({ ...scene, units, seed: 5 }).voltage, behaviour: undefined };
    const { model: adapted, hasHelped } = await adapt(chain, voltage);
    expect(hasHelped).toBe(true);
    expect(adapted.stages.slice(0, -1)).toEqual(chain.stages.slice(0, -1));
    const [old, now] = [chain, adapted].map(
      ({ stages }) => stages.at(-1).tensors["inlet.means"].data,
    );
    expect(now[1]).toBeLessThan(old[1] / 4);
    expect(now[0] / old[0]).toBeCloseTo(1, 0);
    const { values } = await decodeVoltage(await VoltagePipeline.load(adapted), voltage);
    expect(new Set(values.values).size).toBeGreaterThan(50);
  });
});
