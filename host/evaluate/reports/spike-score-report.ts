import { listOf, plural } from "../../io/wording.ts";
import { meanOf } from "../metrics.ts";
import type { SpikeScore } from "../spike-score.ts";
import type { Chart } from "./chart.ts";
import { renderReport } from "./html.ts";

const MEASURES = ["accuracy", "precision", "recall"] as const;

/** The table that both the page and the command line show. */
export function spikeScoreTable({ units }: SpikeScore): string[][] {
  const rows = units.map((unit) => [
    unit.unit,
    unit.match ?? "–",
    ...MEASURES.map((measure) => unit[measure].toFixed(3)),
    String(unit.misses),
    String(unit.falsePositives),
  ]);
  const means = MEASURES.map((measure) => meanOf(units.map((unit) => unit[measure])).toFixed(3));
  return [
    ["true unit", "match", ...MEASURES, "misses", "false spikes"],
    ...rows,
    ["mean", "", ...means, "", ""],
  ];
}

export function describeSpurious({ spurious }: SpikeScore): string {
  if (spurious.length === 0) return "No spurious units.";
  return `${plural(spurious.length, "spurious unit")}, matching no true one: ${listOf(spurious)}.`;
}

/** A page that needs no other file: the table, and a bar for each true unit. */
export function spikeScoreReport(
  score: SpikeScore,
  subtitle = "",
  notes: readonly string[] = [],
): string {
  const { units } = score;
  const charts = MEASURES.map((measure): Chart => ({
    title: `${measure[0].toUpperCase()}${measure.slice(1)} of each true unit`,
    kind: "bars",
    xLabel: "unit",
    x: [...units.keys()],
    xNames: units.map(({ unit }) => unit),
    xRange: [-0.5, units.length - 0.5],
    yRange: [0, 1],
    lines: [{ label: measure, values: units.map((unit) => Number(unit[measure].toFixed(4))) }],
  }));
  return renderReport({
    title: `Sorter score: accuracy ${score.accuracy.toFixed(3)}`,
    subtitle,
    table: spikeScoreTable(score),
    notes: [
      describeSpurious(score),
      "Accuracy is matches over matches, misses and false spikes. A true unit scores 0 unless a sorted one reaches 0.5 on it.",
      ...notes,
    ],
    charts,
  });
}
