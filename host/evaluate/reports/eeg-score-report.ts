import { rounded } from "../../math/statistics.ts";
import { type ClassScore, rocOf } from "../classes.ts";
import type { EegScore } from "../eeg-score.ts";
import type { Chart } from "./chart.ts";
import { type Section, fixed, renderReport } from "./html.ts";

const PLOTTED_OUTPUTS_MAX = 8;
const POINTS_MAX = 20_000;
const CURVE_STEPS = 200;

/** The table that both the page and the command line show. */
export function eegScoreTable(score: EegScore): string[][] {
  const windows = [`windows of ${score.windowSeconds} s`, String(score.truth.length)];
  const figures: [string, number][] =
    "auroc" in score
      ? [
          ["AUROC", score.auroc],
          ["balanced accuracy", score.balancedAccuracy],
        ]
      : [
          ["R²", score.r2],
          ["r", score.r],
          ["RMS error", score.rmse],
        ];
  return [windows, ...figures.map(([name, value]) => [name, fixed(value)])];
}

type Confusion = Pick<ClassScore, "classes" | "confusion">;

export function confusionTable({ classes, confusion }: Confusion): string[][] {
  return [
    ["true, by chosen", ...classes],
    ...confusion.map((row, at) => [classes[at], ...row.map(String)]),
  ];
}

export function confusionSection(title: string, score: Confusion): Section {
  return { title, table: confusionTable(score) };
}

/** Each output beside its truth. NaN is a window with none. */
export function windowCharts(
  names: readonly string[],
  rows: readonly ArrayLike<number>[],
  truth: readonly number[],
  axis: Pick<Chart, "x" | "xLabel">,
): Chart[] {
  const stride = Math.ceil(rows.length / POINTS_MAX);
  const thin = (values: readonly number[]): number[] =>
    values.filter((_, at) => at % stride === 0).map((own) => rounded(own, 6));
  const truthOf = (column: number): number[] =>
    truth.map((own) => (names.length > 1 && !Number.isNaN(own) ? Number(own === column) : own));
  return names.slice(0, names.length === 2 ? 1 : PLOTTED_OUTPUTS_MAX).map((name, column) => ({
    title: names.length > 1 ? `The chance of ${name}` : name,
    xLabel: axis.xLabel,
    x: thin(axis.x),
    lines: [
      { label: "true", values: thin(truthOf(column)), isReference: true },
      { label: "decoded", values: thin(rows.map((row) => row[column])) },
    ],
  }));
}

function rocChart({ classes, rows, truth }: EegScore & ClassScore): Chart {
  const x = Array.from({ length: CURVE_STEPS + 1 }, (_, step) => step / CURVE_STEPS);
  const lines = classes.slice(0, PLOTTED_OUTPUTS_MAX).map((label, column) => {
    const points = rocOf(rows, truth, column);
    return {
      label,
      values: x.map((share) => points.findLast(([own]) => own <= share)?.[1] ?? NaN),
    };
  });
  return {
    title: "ROC: the share of each label's windows that is found",
    xLabel: "share of other windows taken for it",
    x,
    lines: [{ label: "chance", values: x, isReference: true }, ...lines],
  };
}

export function eegScoreReport(score: EegScore, subtitle = ""): string {
  const { rows, truth } = score;
  const axis = { x: [...truth.keys()], xLabel: "window, of those with a truth" };
  const isClassified = "auroc" in score;
  return renderReport({
    title: isClassified
      ? `Classifier score: AUROC ${fixed(score.auroc)}`
      : `Regression score: R² ${fixed(score.r2)}`,
    subtitle,
    table: eegScoreTable(score),
    notes: ["Drag across a plot to zoom; double-click to zoom out."],
    charts: [
      ...windowCharts(isClassified ? score.classes : [score.target], rows, truth, axis),
      ...(isClassified && Number.isFinite(score.auroc) ? [rocChart(score)] : []),
    ],
    sections: isClassified ? [confusionSection("Confusion", score)] : [],
  });
}
