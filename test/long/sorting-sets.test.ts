// The sorters' floors on the public sets.
import { describe, expect, it } from "vitest";
import { figure } from "../support/figure.ts";
import { changed, struck } from "../support/impulses.ts";
import {
  CODERS,
  FLOORS,
  SORTERS,
  agreementOnLocust,
  fitAndScore,
  floorOf,
  openSet,
} from "../support/sorting.ts";

describe("the public sorting sets", () => {
  describe.each(SORTERS)("%s", (method) => {
    it.each(Object.keys(FLOORS))("reaches its floor on %s", async (set) => {
      const { accuracy, spurious } = await fitAndScore(method, await openSet(set), {
        learn: set.endsWith("drift"),
      });
      expect(accuracy).toBeGreaterThanOrEqual(floorOf(set, method));
      expect(spurious.length).toBeLessThanOrEqual(1);
    });
  });

  describe.each(CODERS)("%s", (method) => {
    it.each([
      ["easy_n10", 1],
      ["easy_n10", -1],
      ["easy_n20", 1],
      ["easy_n20", -1],
    ])("reaches its floor on %s, times %i", async (set, sign) => {
      const { voltage, truth } = await openSet(set);
      const signed = await changed(voltage, (samples) => samples.map((value) => sign * value));
      const { accuracy, spurious } = await fitAndScore(method, { voltage: signed, truth });
      expect(figure(`${method}, ${set} times ${sign}`, accuracy)).toBeGreaterThanOrEqual(
        floorOf(set, method),
      );
      expect(spurious).toEqual([]);
    });
  });

  it.each(["easy_n10_drift", "tetrode"])("deconv reaches its floor on %s", async (set) => {
    const { accuracy } = await fitAndScore("deconv", await openSet(set), {
      learn: set.endsWith("drift"),
    });
    expect(accuracy).toBeGreaterThanOrEqual(floorOf(set, "deconv"));
  });

  // The benchmarks show comp beside it, since that takes half a minute to fail.
  it.each(["fixed", "Gaussian"])("gcsc keeps its floor under %s impulses", async (law) => {
    const { voltage, truth } = await openSet("easy_n10");
    const hit = await changed(voltage, (samples) => struck(samples, law));
    const { accuracy, spurious } = await fitAndScore("gcsc", { voltage: hit, truth });
    expect(accuracy).toBeGreaterThanOrEqual(floorOf("easy_n10", "gcsc"));
    expect(spurious).toEqual([]);
  });

  it("give the two sorters four clean units in common on a real tetrode", async () => {
    const clean = (await agreementOnLocust()).filter(
      (unit) => unit.agreement >= 0.9 && unit.violationShare < 0.01,
    );
    expect(clean.length).toBeGreaterThanOrEqual(4);
  });
});
