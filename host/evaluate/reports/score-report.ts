import { columnOf } from "../../io/recording.ts";
import { rounded } from "../../math/statistics.ts";
import type { Score } from "../score.ts";
import type { Chart } from "./chart.ts";
import { fixed, renderReport } from "./html.ts";

const PLOTTED_OUTPUTS_MAX = 8;
const POINTS_MAX = 50_000;
/** The error is averaged over this share of the bins, and over no fewer than this many. */
const WINDOW_SHARE = 1 / 50;
const WINDOW_BINS_MIN = 10;

/** The table that both the page and the command line show. */
export function scoreTable({ outputs, r2, r }: Score): string[][] {
  const rows = outputs.map((output) => {
    const rmse = Number.isFinite(output.rmse) ? output.rmse.toPrecision(4) : "–";
    return [output.name, fixed(output.r2), fixed(output.r), rmse, String(output.bins)];
  });
  return [
    ["output", "R²", "r", "RMS error", "bins"],
    ...rows,
    ["mean", fixed(r2), fixed(r), "", ""],
  ];
}

/** A page that needs no other file: decoded against true, and the error over time. */
export function scoreReport(score: Score, subtitle = ""): string {
  const { decoded, truth, times } = score;
  const names = decoded.names.slice(0, PLOTTED_OUTPUTS_MAX);
  const stride = Math.ceil(times.length / POINTS_MAX);
  const thin = (values: Float64Array, digits = 5): number[] =>
    Array.from(
      values.filter((_, bin) => bin % stride === 0),
      (value) => rounded(value, digits),
    );
  const axis = { xLabel: "time (s)", x: thin(times, 15) };
  const window = Math.max(Math.round(times.length * WINDOW_SHARE), WINDOW_BINS_MIN);

  const traces = names.map((title, column): Chart => ({
    title,
    ...axis,
    lines: [
      { label: "true", values: thin(columnOf(truth, column)), isReference: true },
      { label: "decoded", values: thin(columnOf(decoded, column)) },
    ],
  }));
  const errors: Chart = {
    title: `RMS error over the last ${window} bins`,
    ...axis,
    lines: names.map((label, column) => ({
      label,
      values: thin(runningError(columnOf(decoded, column), columnOf(truth, column), window)),
    })),
  };

  const notes = [
    "Time is in seconds, and values in the target's units. Drag across a plot to zoom; double-click to zoom out.",
  ];
  if (names.length < decoded.names.length)
    notes.push(`The first ${names.length} outputs are plotted.`);
  if (stride > 1) notes.push(`One bin in ${stride} is plotted. The figures use them all.`);
  return renderReport({
    title: `Decoder score: R² ${score.r2.toFixed(3)}`,
    subtitle,
    table: scoreTable(score),
    notes,
    charts: [...traces, errors],
  });
}

/** NaN where less than half of the window is known. */
function runningError(decoded: Float64Array, truth: Float64Array, window: number): Float64Array {
  const squares = decoded.map((value, bin) => (value - truth[bin]) ** 2);
  let [sum, known] = [0, 0];
  const count = (square: number, sign: number): void => {
    if (!Number.isFinite(square)) return;
    sum += sign * square;
    known += sign;
  };
  return squares.map((square, bin) => {
    count(square, 1);
    if (bin >= window) count(squares[bin - window], -1);
    return known >= window / 2 ? Math.sqrt(Math.max(sum, 0) / known) : NaN;
  });
}
