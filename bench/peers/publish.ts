// Writes the tables of docs/peers.md, and the plots.
import { readFileSync, writeFileSync } from "node:fs";
import { format, resolveConfig } from "prettier";
import { formatBytes } from "../../host/model/bytes.ts";
import { tableOf } from "../verdicts.ts";
import { accuracyPlot, speedPlot } from "./plots.ts";
import type { Comparison, Entry, Verdict } from "./results.ts";
import type { Roof } from "./roofline.ts";
import type { Accuracies } from "./unattended.ts";

const PAGE = "docs/peers.md";

function timeText(microseconds: number): string {
  return microseconds < 1000
    ? `${Number(microseconds.toPrecision(3))} µs`
    : `${Number((microseconds / 1000).toPrecision(3))} ms`;
}

function rowOf(work: string, entry: Entry & { verdicts?: readonly Verdict[] }): string[] {
  const { name, medianUs, p99Us, workingBytes, processBytes, accuracy, verdicts = [] } = entry;
  const results = verdicts.map(({ figure, bar, isMet }) =>
    bar ? `${figure} (${isMet ? "bar" : "**missed**"}: ${bar})` : figure,
  );
  return [
    work,
    name,
    ...[medianUs, p99Us].map((time) => (time ? timeText(time) : "")),
    ...[workingBytes, processBytes].map((bytes) => (bytes ? formatBytes(Math.round(bytes)) : "")),
    accuracy?.toFixed(3) ?? "",
    results.join("; "),
  ];
}

export function comparisonTable(comparisons: readonly Comparison[]): string {
  return tableOf([
    ["Work", "By", "Median", "p99", "Memory", "Process", "Accuracy", "Spikelet has"],
    ...comparisons.flatMap(({ work, ours, rivals }) => [
      rowOf(work, ours),
      ...rivals.map((rival) => rowOf("", rival)),
    ]),
  ]);
}

export function roofTable(roofs: readonly Roof[]): string {
  return tableOf([
    ["Kernel", "Bound by", "10⁹ a second", "The machine's limit", "Share"],
    ...roofs.map(({ kernel, limit, rate, peak }) => [
      kernel,
      limit,
      rate.toFixed(1),
      peak.toFixed(1),
      `${((100 * rate) / peak).toFixed(0)}%`,
    ]),
  ]);
}

export async function publish(
  comparisons: readonly Comparison[],
  accuracies: Accuracies,
  roofs: readonly Roof[],
): Promise<void> {
  const tables = [comparisonTable(comparisons), roofTable(roofs)];
  const page = readFileSync(PAGE, "utf8").replace(
    /^\|.*\|(\n\|.*\|)+/gm,
    (old) => tables.shift() ?? old,
  );
  writeFileSync(PAGE, await format(page, { ...(await resolveConfig(PAGE)), filepath: PAGE }));
  writeFileSync("docs/peers-speed.svg", speedPlot(comparisons));
  writeFileSync("docs/peers-accuracy.svg", accuracyPlot(accuracies));
  console.log(`Wrote ${PAGE} and its plots.`);
}
