import { expect, test } from "vitest";
import { renderHeatMap } from "../host/evaluate/reports/heat-map.ts";
import type { Chart } from "../host/evaluate/reports/chart.ts";
import { sorterReport, type SorterReportInput } from "../host/evaluate/reports/sorter-report.ts";
import { spikeScoreReport } from "../host/evaluate/reports/spike-score-report.ts";
import { scoreSpikes } from "../host/evaluate/spike-score.ts";
import { unitQuality } from "../host/io/spikes/quality.ts";

const MARKUP = "</script><img src=x>";

/** Every spike belongs to unit 0. */
function inputOf(samples: number[], unitNames: string[]): SorterReportInput {
  const unit = {
    channels: [4],
    channel: 4,
    peak: -80,
    snr: 6,
    waveform: [[0, -80, 9]],
    peakIndex: 1,
  };
  const spikes = {
    name: "spikes",
    sampleRate: 30_000,
    samples: Float64Array.from(samples),
    units: new Int32Array(samples.length),
    unitNames,
    amplitudes: new Float32Array(samples.length).fill(-80),
  };
  const texts = { subtitle: MARKUP, method: MARKUP, notes: [MARKUP] };
  return { ...texts, sampleRate: 30_000, seconds: 2, spikes, units: unitNames.map(() => unit) };
}

function rowsIn(page: string): Chart[][] {
  return Array.from(page.matchAll(/<script type="application\/json">(.*?)</g), ([, json]) =>
    JSON.parse(json),
  );
}

test("the figures and the histogram agree on what is under 2 ms", () => {
  const input = inputOf([0, 59, 119, 389, 9000], ["0", "1"]);
  expect(unitQuality(input.spikes, 30_000, 2)).toMatchObject([
    { count: 5, rateHz: 2.5, violations: 1, violationShare: 0.25 },
    { count: 0, rateHz: 0, violations: 0, violationShare: 0 },
  ]);
  expect(sorterReport(input).replace(/<[^>]*>/g, " ")).toMatch(
    /0 +4 +2.5 +-80 +6.0 +5 +1 \(25.00%\)/,
  );
  const [[waveform, intervals]] = rowsIn(sorterReport(input));
  expect(waveform.x[1]).toBe(0);
  expect(intervals.lines.map(({ values }) => values.slice(0, 10))).toEqual([
    [null, null, 1, 0, 0, 0, 0, 0, 0, 1],
    [0, 1, ...Array(8).fill(null)],
  ]);
});

test("a unit's data is bounded, and there may be no unit", () => {
  const [[, , amplitudes]] = rowsIn(sorterReport(inputOf([...Array(20_001).keys()], ["0"])));
  expect(amplitudes.x.length).toBeLessThanOrEqual(1000);
  expect(sorterReport(inputOf([], []))).toContain("No unit was found");
});

test("users' text stays text", () => {
  const input = inputOf([5], [MARKUP]);
  const score = scoreSpikes(input.spikes, input.spikes);
  const map = renderHeatMap({ title: "", rows: [[1]], rowNames: [MARKUP], limit: 1 });
  for (const page of [sorterReport(input), spikeScoreReport(score, MARKUP, [MARKUP]), map]) {
    expect(page).not.toContain("<img");
  }
});
