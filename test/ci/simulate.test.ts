// The simulated implant. bench/implant.ts has the closed loop over ten seeds.
import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { calibrate } from "../../firmware-sim/implant/calibrate.ts";
import { Flash } from "../../firmware-sim/implant/flash.ts";
import { perfectReaches, runReaches } from "../../firmware-sim/implant/reaches.ts";
import { SCENARIOS } from "../../firmware-sim/implant/scenarios.ts";
import { meanSeconds } from "../../firmware-sim/implant/summary.ts";
import { Pipeline, encodeModel, fit, loadDevice, simulate } from "../../host/index.ts";
import { Random } from "../../host/math/random.ts";
import { countersOf } from "../../host/model/model.ts";
import { spikelet, spikeletJson } from "../support/cli.ts";
import { scratchFolder, simulate as simulateCells, velocityOf } from "../support/data.ts";

const path = scratchFolder();
const device = await loadDevice("stm32h7");
const SETTING = { seed: 21, device, budget: undefined };

/** The mean of the last ten taught reaches, over the perfect decoder's. */
async function live(model, name, changes = {}) {
  const scenario = SCENARIOS[name];
  const { intensity = 0.5 } = scenario;
  const plan = { ...SETTING, scenario, intensity, reaches: 20, after: 20, ...changes };
  const { reaches, rig } = await runReaches(model, plan, () => {});
  const last = { start: plan.reaches + plan.after - 10, end: plan.reaches + plan.after };
  return { rig, slowness: meanSeconds(reaches, last) / meanSeconds(perfectReaches(plan), last) };
}

describe("from counts", async () => {
  const { snn, kalman } = await calibrate({ ...SETTING, detector: undefined }, () => {});

  it.each([
    ["none", 1.15],
    ["remap", 1.15],
    ["drift", 1.3],
    ["dropout", 1.6],
  ])("the SNN learns from random weights, and bears %s", async (name, most) => {
    expect((await live(snn, name)).slowness).toBeLessThan(most);
  });

  it("cannot reach by its teacher alone, when the cells have lost their tuning", async () => {
    expect((await live(snn, "drift", { intensity: 0.5 })).slowness).toBeGreaterThan(2.5);
  });

  it("a fixed decoder reaches until the remap", async () => {
    expect((await live(kalman, "none")).slowness).toBeLessThan(1.15);
    expect((await live(kalman, "remap")).slowness).toBeGreaterThan(2.5);
  });

  it("counts every block that a slow processor loses", async () => {
    const { rig } = await live(snn, "none", { device: { ...device, clockHz: 2e7 }, after: 0 });
    const blocks = Math.round(rig.now / 0.01);
    const answered = rig.radio.frames;
    expect(rig.firmware.overruns).toBeGreaterThan(blocks / 5);
    // Up to two are still in the ring.
    expect(blocks - answered - rig.firmware.overruns).toBeOneOf([0, 1, 2]);
  });

  it("loses and delays frames on a poor link", async () => {
    const { radio } = (await live(snn, "lossy-link")).rig;
    expect([radio.lost > 300, radio.latencySecondsMax > 0.1]).toEqual([true, true]);
  });

  it("keeps what it learned through brown-outs", async () => {
    const { rig, slowness } = await live(snn, "brown-out", { after: 40 });
    expect(Math.min(rig.powerCuts, 3 * rig.checkpoints.cut)).toBeGreaterThanOrEqual(3);
    expect(slowness).toBeLessThan(1.4);
  });
});

describe("from voltage", async () => {
  const { snn } = await calibrate({ ...SETTING, detector: "comp" }, () => {});

  it("sorts the cells, and follows their electrodes' drift", async () => {
    expect(snn.output.units.length).toBeGreaterThan(90);
    expect((await live(snn, "electrode-drift", { after: 35 })).slowness).toBeLessThan(1.15);
  });

  it("blanks artifacts", async () => {
    const { rig, slowness } = await live(snn, "artifacts");
    expect(countersOf(rig.firmware.state())["frontend.whitening.blanked"]).toBeGreaterThan(1e5);
    expect(slowness).toBeLessThan(1.2);
  });
});

it("the flash gives the old state or the new after a cut at any operation", async () => {
  const { training } = simulateCells({ channels: 8, seconds: 10 });
  const states = [await fit("snn", training, { hidden: [8, 8], passes: 0 })];
  const pipeline = await Pipeline.load(states[0]);
  for (let count = 1; count <= 3; count++) {
    pipeline.process(training.counts.values, velocityOf(training));
    states.push(pipeline.save());
    for (let cutAt = 0, isLast = false; !isLast; cutAt++) {
      const flash = new Flash(states[0], new Random(cutAt));
      states.slice(1, count).forEach((state) => flash.save(state));
      flash.save(states[count], cutAt);
      isLast = cutAt === flash.operations;
      expect(flash.load()).toBeOneOf(states.slice(isLast ? count : count - 1));
    }
  }
});

describe("the commands", () => {
  it("repeat from a seed", async () => {
    const options = { counts: true, scenario: "brown-out", reaches: 5, after: 10 };
    const endOf = async (seed) => encodeModel((await simulate({ ...options, seed })).model);
    const [first, again, other] = [await endOf(1), await endOf(1), await endOf(2)];
    expect([Buffer.compare(first, again), Buffer.compare(first, other) === 0]).toEqual([0, false]);
  });

  it("report an overrun", () => {
    const flags = ["--counts", "--scenario", "overrun", "--reaches", "2", "--after", "2"];
    const { stdout, stderr } = spikelet(["simulate", ...flags]);
    expect(stderr).toContain(`${/overruns ([1-9]\d*)/.exec(stdout)[1]} blocks of signal were lost`);
  });

  it("refuse a scenario that counts cannot have", () => {
    const { status, stderr } = spikelet(["simulate", "--counts", "--scenario", "artifacts"]);
    expect([status, stderr]).toEqual([2, expect.stringContaining("needs voltage")]);
  });

  it("demonstrate it all, from voltage to cursor", () => {
    const { method, decoders, budgets } = spikeletJson("demo", "--report", path("demo.html"));
    expect([method, budgets.fits]).toEqual(["comp+snn", true]);
    expect(decoders.calibrating.last_s).toBeLessThan(2.5);
    expect(decoders.fixed.last_s).toBeGreaterThan(2 * decoders.calibrating.last_s);
    expect(decoders.fixed.day_s.at(-1)).toBeGreaterThan(5);
    expect(readFileSync(path("demo.html"), "utf8").match(/<svg viewBox/g)).toHaveLength(4);
  });

  it("draw the paper's task", () => {
    const flags = ["--counts", "--reaches", "5", "--after", "5", "--report", path("reaches.html")];
    expect(Object.keys(spikeletJson("simulate", ...flags).decoders)).toContain("kalman");
    expect(readFileSync(path("reaches.html"), "utf8")).toContain("<svg viewBox");
  });

  it("refuse the flags of days without --days", () => {
    const { status, stderr } = spikelet(["simulate", "--counts", "--delay", "300ms"]);
    expect([status, stderr]).toEqual([2, expect.stringContaining("--delay needs --days")]);
  });
});

it("gives the SNN's reaches of the first release", async () => {
  const { decoders } = await spikeletJson("simulate", "--counts");
  expect(decoders.snn).toMatchObject({ first_s: 0.795, struck_s: 0.804, untaught_s: 0.878 });
});
