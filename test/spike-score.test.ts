import fc from "fast-check";
import { expect, test } from "vitest";
import type { SpikeTrain } from "../host/io/spikes/spike-train.ts";
import { assign, type Candidate } from "../host/evaluate/assignment.ts";
import { scoreSpikes } from "../host/evaluate/spike-score.ts";
import { ci } from "./support/tiers.ts";

function trainOf(byUnit: Record<string, number[]>): SpikeTrain {
  const spikes = Object.values(byUnit)
    .flatMap((samples, unit) => samples.map((sample) => ({ sample, unit })))
    .sort((one, other) => one.sample - other.sample);
  return {
    name: "train",
    sampleRate: 30_000,
    samples: Float64Array.from(spikes, ({ sample }) => sample),
    units: Int32Array.from(spikes, ({ unit }) => unit),
    unitNames: Object.keys(byUnit),
    amplitudes: undefined,
  };
}

test("counts matches, misses and false spikes, and needs half to agree", () => {
  const truth = trainOf({ a: [100, 200, 300, 400], b: [1000, 2000, 3000] });
  const sorted = trainOf({ x: [1000], y: [88, 212, 300, 413, 500], silent: [] });
  const counts = { truePositives: 3, misses: 1, falsePositives: 2 };
  const nothing = { accuracy: 0, precision: 0, recall: 0, truePositives: 0, falsePositives: 0 };
  expect(scoreSpikes(sorted, truth)).toEqual({
    accuracy: 0.25,
    units: [
      { unit: "a", match: "y", accuracy: 0.5, precision: 0.6, recall: 0.75, ...counts },
      { unit: "b", match: null, misses: 3, ...nothing },
    ],
    spurious: ["x"],
  });
});

test("uses each spike once", () => {
  const matches = (sorted: number[], truth: number[]): number =>
    scoreSpikes(trainOf({ x: sorted }), trainOf({ a: truth })).units[0].truePositives;
  expect(matches([100, 101], [100])).toBe(1);
  expect(matches([100], [100, 101])).toBe(1);
  expect(matches([100, 101], [100, 101, 102])).toBe(2);
  expect(matches([90, 100], [100, 110])).toBe(2);
});

test("scores a part, given in samples or as positions", () => {
  const truth = trainOf({ a: [-2, 30_000, 60_000], early: [5] });
  const sorted = trainOf({ x: [30_000, 60_000] });
  expect(scoreSpikes(sorted, truth).accuracy).toBeCloseTo(1 / 3);
  for (const from of [30_000, "1s", "25%"]) {
    expect(scoreSpikes(sorted, truth, { from, length: 120_000 }).accuracy).toBe(1);
  }
  expect(() => scoreSpikes(sorted, truth, { from: "25%" })).toThrow(/needs the recording's length/);
  expect(() => scoreSpikes(sorted, truth, { from: "9s" })).toThrow(/none of its spikes/);
  expect(scoreSpikes(trainOf({}), truth).accuracy).toBe(0);
});

test("assigns as well as trying every way", () => {
  const isFree = (one: Candidate, other: Candidate): boolean =>
    one.row !== other.row && one.column !== other.column;
  const best = ([first, ...rest]: Candidate[]): number =>
    first ? Math.max(best(rest), first.weight + best(rest.filter((c) => isFree(first, c)))) : 0;
  const place = fc.nat(5);
  const weight = fc.integer({ min: 50, max: 100 }).map((percent) => percent / 100);
  const candidates = fc.uniqueArray(fc.record({ row: place, column: place, weight }), {
    selector: ({ row, column }) => 6 * row + column,
  });
  fc.assert(
    fc.property(candidates, (all) => {
      const chosen = assign(all);
      expect(chosen.every((one, at) => chosen.slice(at + 1).every((c) => isFree(one, c)))).toBe(
        true,
      );
      expect(chosen.reduce((sum, pair) => sum + pair.weight, 0)).toBeCloseTo(best(all));
    }),
  );
});

ci.it("copes with thousands of units", () => {
  const samples = new Float64Array(300_000).map((_, spike) => spike);
  const units = Int32Array.from(samples, (spike) => Math.imul(spike, spike * 7919) >>> 20);
  const unitNames = Array.from({ length: 4096 }, (_, unit) => String(unit));
  const train = { ...trainOf({}), samples, units, unitNames };
  expect(scoreSpikes(train, train)).toMatchObject({ accuracy: 1, spurious: [] });
});
