// Runs in the browser: draws a report's charts, which zoom together.
import uPlot from "uplot";
import "uplot/dist/uPlot.min.css";
import type { Chart } from "../chart.ts";
import "./style.css";

const COLOURS = [
  "#0b6bcb",
  "#d9480f",
  "#2b8a3e",
  "#9c36b5",
  "#0c8599",
  "#e67700",
  "#c2255c",
  "#5c940d",
];
const REFERENCE_COLOUR = "#8a9099";
const HEIGHT = 220;

function formatNumber(_: uPlot, value: number | null): string {
  return value === null ? "–" : String(Number(value.toPrecision(4)));
}

function draw(chart: Chart, parent: HTMLElement): void {
  const heading = document.createElement("h2");
  heading.textContent = chart.title;
  parent.append(heading);

  let colour = 0;
  const series = chart.lines.map(({ label, isReference }) => ({
    label,
    stroke: isReference ? REFERENCE_COLOUR : COLOURS[colour++ % COLOURS.length],
    width: 1.25,
    value: formatNumber,
  }));
  const options: uPlot.Options = {
    width: parent.clientWidth,
    height: HEIGHT,
    scales: { x: { time: false } },
    axes: [
      {},
      { size: 64, values: (plot, ticks) => ticks.map((tick) => formatNumber(plot, tick)) },
    ],
    cursor: { sync: { key: "report" } },
    series: [{ label: chart.xLabel }, ...series],
  };
  const data = [chart.x, ...chart.lines.map(({ values }) => values)] as uPlot.AlignedData;
  const plot = new uPlot(options, data, parent);
  new ResizeObserver(() => plot.setSize({ width: parent.clientWidth, height: HEIGHT })).observe(
    parent,
  );
}

const charts: Chart[] = JSON.parse(document.querySelector("#data")?.textContent ?? "[]");
for (const chart of charts) draw(chart, document.querySelector("#charts") as HTMLElement);
