import { expect, test } from "vitest";
import { InputError } from "../../host/model/errors.ts";
import { parseDuration, rangeOf, selectRange, targetOf } from "../../host/io/select.ts";

const times = Float64Array.from({ length: 100 }, (_, bin) => 7 + bin * 0.1);
const timeline = { name: "day1", times, length: 100 };
const series = { names: ["ch0"], length: 100, values: times };
const targets = new Map([["Position", series]]);
const recording = { ...timeline, binSeconds: 0.1, counts: series, namedChannels: true, targets };

test.each([
  ["29%", 29],
  ["57.9%", 57],
  ["0.3s", 3],
  ["350ms", 4],
  ["0.1min", 60],
])("%s splits a recording at bin %i", (position, bin) => {
  expect(rangeOf(timeline, { until: position })).toEqual([0, bin]);
  expect(rangeOf(timeline, { from: position })).toEqual([bin, 100]);
});

test("a selection can end with the last bin, and keeps its true times", () => {
  const selected = selectRange(recording, { from: "50%", until: "10s" });
  expect(selected.times).toEqual(times.subarray(50));
  expect(selected.counts.values).toEqual(times.subarray(50));
  expect(targetOf(selected, "position").length).toBe(50);
});

test.each([
  [{ from: "85" }, /with its unit/],
  [{ from: "-5%" }, /not a position/],
  [{ until: "101%" }, /at most 100%/],
  [{ until: "11s" }, /past the end, at 10s/],
  [{ from: "60%", until: "2s" }, /none of its 100 bins/],
])("refuses %j", (range, message) => {
  expect(() => rangeOf(timeline, range)).toThrow(message);
});

test("a time needs a clock", () => {
  expect(() => rangeOf({ ...timeline, times: undefined }, { from: "1s" })).toThrow(/--bin/);
});

test("parses durations", () => {
  expect(["0.05", "50ms", "5e-2 s", "2min"].map(parseDuration)).toEqual([0.05, 0.05, 0.05, 120]);
  for (const text of ["", "0", "-1", "5%"]) expect(() => parseDuration(text)).toThrow(InputError);
});

test("a missing target lists those that exist", () => {
  expect(() => targetOf(recording)).toThrow(/day1: there is no target "velocity".*Position/);
});
