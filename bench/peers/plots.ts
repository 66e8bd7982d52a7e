// The README's two plots, as SVG.
import { escape } from "../../host/evaluate/reports/escape.ts";
import { type Comparison, ratioText } from "./results.ts";
import type { Accuracies } from "./unattended.ts";

const WIDTH = 880;
const ROW = 26;
const TOP = 58;
const COLOURS = ["#0b62a4", "#56b4e9", "#d55e00", "#e69f00", "#8c8c8c"];

function text(x: number, y: number, words: string, style = ""): string {
  return `<text x="${x.toFixed(1)}" y="${y + 4.5}" ${style}>${escape(words.replaceAll("`", ""))}</text>`;
}

function page(
  title: string,
  rows: number,
  ticks: readonly [number, string][],
  marks: readonly string[],
): string {
  const bottom = TOP + (rows - 0.4) * ROW;
  const grid = ticks.flatMap(([x, label]) => [
    `<path d="M${x.toFixed(1)} ${TOP - ROW / 2}V${bottom}" stroke="#ddd"/>`,
    text(x, bottom + 12, label, 'text-anchor="middle" fill="#555"'),
  ]);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 30}" font-family="system-ui, sans-serif" font-size="13" fill="#222">`,
    `<title>${escape(title)}</title><rect width="100%" height="100%" fill="#fff"/>`,
    text(12, 20, title, 'font-size="15" font-weight="600"'),
    ...grid,
    ...marks,
    "</svg>\n",
  ].join("\n");
}

/** A bar for each peer that has a bar to meet. */
export function speedPlot(comparisons: readonly Comparison[]): string {
  const rows = comparisons.flatMap(({ work, ours, rivals }) =>
    rivals
      .filter(({ medianUs, verdicts }) => medianUs && verdicts[0].bar)
      .map(({ name, medianUs = NaN }) => ({
        work,
        name: name.replace(/ [\d.]+/, ""),
        ratio: medianUs / (ours.medianUs ?? NaN),
      })),
  );
  const left = 470;
  const decades = Math.ceil(Math.log10(Math.max(...rows.map(({ ratio }) => ratio))));
  const xOf = (ratio: number): number => left + ((WIDTH - left - 50) * Math.log10(ratio)) / decades;
  const marks = rows.flatMap(({ work, name, ratio }, row) => {
    const [y, x] = [TOP + row * ROW, xOf(ratio)];
    return [
      work === rows[row - 1]?.work ? "" : text(12, y, work),
      text(left - 14, y, name, 'text-anchor="end" fill="#555"'),
      `<path d="M${left} ${y}H${x.toFixed(1)}" stroke="${COLOURS[ratio < 1 ? 2 : 0]}" stroke-width="16"/>`,
      text(Math.max(x, left) + 6, y, ratioText(ratio), 'font-weight="600"'),
    ];
  });
  const ticks = Array.from({ length: decades + 1 }, (_, power): [number, string] => [
    xOf(10 ** power),
    `${10 ** power}×`,
  ]);
  return page("Spikelet's speed over each peer's, on one core", rows.length, ticks, marks);
}

export function accuracyPlot(accuracies: Accuracies): string {
  const sets = Object.keys(accuracies);
  const sorters = Object.keys(accuracies[sets[0]]);
  const xOf = (accuracy: number): number => 150 + (WIDTH - 150 - 200) * accuracy;
  const dot = (x: number, y: number, sorter: number): string =>
    `<circle cx="${x.toFixed(1)}" cy="${y}" r="4.5" fill="${COLOURS[sorter]}"/>`;
  const marks = sets.flatMap((set, row) => [
    text(12, TOP + row * ROW, set),
    `<path d="M${xOf(0)} ${TOP + (row + 0.5) * ROW}H${xOf(1)}" stroke="#eee"/>`,
    ...sorters.map((sorter, at) =>
      dot(xOf(accuracies[set][sorter]), TOP + row * ROW + 3.5 * (at - 2), at),
    ),
  ]);
  const legend = sorters.flatMap((sorter, at) => [
    dot(WIDTH - 150, TOP + at * ROW, at),
    text(
      WIDTH - 138,
      TOP + at * ROW,
      at < 2 ? `Spikelet ${sorter}` : sorter.replace(/ \d+\.[\d.]+/, ""),
    ),
  ]);
  const ticks = [0, 0.2, 0.4, 0.6, 0.8, 1].map((accuracy): [number, string] => [
    xOf(accuracy),
    String(accuracy),
  ]);
  return page("Accuracy of unattended sorting", sets.length, ticks, [...marks, ...legend]);
}
