import uPlot from "uplot";
import "uplot/dist/uPlot.min.css";
import type { Chart } from "../chart.ts";
import { COLOURS } from "./colours.ts";

const REFERENCE_COLOUR = "#8a9099";
const WARNING_COLOUR = "#e03131";
const BAR_WIDTH_MAX = 60;
const WHOLE_STEPS = [1, 10, 100, 1000, 10_000].flatMap((power) => [power, 2 * power, 5 * power]);

export interface Frame {
  readonly height: number;
  /** Plots with the same key share their cursor and their zoom. One without is small, and stands alone. */
  readonly syncKey?: string;
}

function formatNumber(_: uPlot, value: number | null): string {
  return value === null ? "–" : String(Number(value.toPrecision(4)));
}

/** Volts, such as -0.00005, would not fit beside an axis. */
function formatCompact(self: uPlot, value: number | null): string {
  if (!value || Math.abs(value) >= 0.001) return formatNumber(self, value);
  return Number(value.toPrecision(3)).toExponential();
}

function seriesOf({ kind, lines }: Chart): uPlot.Series[] {
  let colour = 0;
  return lines.map(({ label, isReference, isWarning }) => {
    const marked = isWarning ? WARNING_COLOUR : isReference ? REFERENCE_COLOUR : undefined;
    const stroke = marked ?? COLOURS[colour++ % COLOURS.length];
    const line = { label, stroke, width: 1.25, value: formatNumber };
    if (kind === "bars") {
      const paths = uPlot.paths.bars?.({ size: [0.85, BAR_WIDTH_MAX] });
      return { ...line, paths, width: 0, fill: stroke, points: { show: false } };
    }
    if (kind !== "points" && kind !== "raster") return line;
    const size = kind === "raster" ? 2 : 4;
    return { ...line, paths: () => null, points: { show: true, size, width: 0, fill: stroke } };
  });
}

/** A bar's length is its value only if the axis holds 0. */
function aroundZero(_: uPlot, least: number, most: number): uPlot.Range.MinMax {
  return [1.05 * Math.min(least, 0), 1.05 * Math.max(most, 0) || Number(least >= 0)];
}

function scalesOf({ kind, x, xRange, yRange }: Chart): uPlot.Scales {
  // uPlot asks for the data's whole span when it is not zoomed.
  const range = (_: uPlot, least: number | null, most: number | null): uPlot.Range.MinMax =>
    xRange && (x.length < 2 || (least === x[0] && most === x.at(-1))) ? [...xRange] : [least, most];
  return {
    x: { time: false, ...(xRange && { range }) },
    ...(kind === "bars" && { y: { range: aroundZero } }),
    ...(yRange && { y: { range: [...yRange] } }),
  };
}

/** Draws a chart at the end of `parent` and keeps it as wide. Gives a function that removes it. */
export function plot(chart: Chart, parent: HTMLElement, { height, syncKey }: Frame): () => void {
  const { xNames } = chart;
  const isSmall = syncKey === undefined;
  const format = isSmall ? formatCompact : formatNumber;
  const nameAt = (_: uPlot, place: number | null): string => xNames?.[place ?? NaN] ?? "–";
  const named: uPlot.Axis = {
    incrs: WHOLE_STEPS,
    values: (self, ticks) => ticks.map((tick) => nameAt(self, tick)),
  };
  const options: uPlot.Options = {
    width: parent.clientWidth,
    height,
    scales: scalesOf(chart),
    axes: [
      { ...(xNames && named), ...(isSmall && { size: 30, space: 40 }) },
      { size: 64, values: (self, ticks) => ticks.map((tick) => format(self, tick)) },
    ],
    cursor: isSmall ? {} : { sync: { key: syncKey } },
    series: [{ label: chart.xLabel, ...(xNames && { value: nameAt }) }, ...seriesOf(chart)],
  };
  const data = [chart.x, ...chart.lines.map(({ values }) => values)] as uPlot.AlignedData;
  const drawn = new uPlot(options, data, parent);
  const observer = new ResizeObserver(() => drawn.setSize({ width: parent.clientWidth, height }));
  observer.observe(parent);
  return () => {
    observer.disconnect();
    drawn.destroy();
  };
}
