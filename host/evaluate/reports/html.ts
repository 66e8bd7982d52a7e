// One self-contained page: a table, some notes and some charts.
import page from "#page";
import type { Chart, ChartRow } from "./chart.ts";
import { type Drawing, renderDrawing } from "./drawing.ts";
import { escape } from "./escape.ts";
import { type HeatMap, renderHeatMap } from "./heat-map.ts";

export interface Section {
  readonly title: string;
  readonly note?: string;
  readonly table?: Report["table"];
  readonly drawings?: readonly Drawing[];
  readonly maps?: readonly HeatMap[];
}

export interface Report {
  readonly title: string;
  readonly subtitle: string;
  /** The first row is the header. */
  readonly table: readonly (readonly string[])[];
  readonly notes: readonly string[];
  readonly charts: readonly Chart[];
  /** One for each row of the table, which links to it. */
  readonly rows?: readonly ChartRow[];
  /** After the charts. */
  readonly sections?: readonly Section[];
}

/** A table with more linked rows than this scrolls by itself, so that the charts stay within reach. */
const TABLE_ROWS_SHOWN = 40;

/** A figure in a table's cell. */
export function fixed(value: number, decimals = 3): string {
  return Number.isFinite(value) ? value.toFixed(decimals) : "–";
}

function embed(charts: readonly Chart[]): string {
  return JSON.stringify(charts).replaceAll("<", "\\u003c");
}

function renderTable(table: Report["table"], linkedRows: number): string {
  const lines = table.map((texts, row) => {
    const tag = row === 0 ? "th" : "td";
    const cells = texts.map(escape);
    if (row > 0 && row <= linkedRows) cells[0] = `<a href="#row-${row}">${cells[0]}</a>`;
    return `<tr>${cells.map((cell) => `<${tag}>${cell}</${tag}>`).join("")}</tr>`;
  });
  const long = linkedRows > TABLE_ROWS_SHOWN ? " long" : "";
  return `<table class="figures${long}">${lines.join("\n")}</table>`;
}

function renderRow({ title, charts }: ChartRow, index: number): string {
  const cells = charts.map((chart) => renderFigure(chart.title, ""));
  return `<section class="row" id="row-${index + 1}"><h2>${escape(title)}</h2>${cells.join("")}<script type="application/json">${embed(charts)}</script></section>`;
}

function renderFigure(title: string, content: string, isLarge = false): string {
  return `<figure${isLarge ? ' class="large"' : ""}><figcaption>${escape(title)}</figcaption>${content}</figure>`;
}

function renderSection({ title, note, table, drawings = [], maps = [] }: Section): string {
  const figures = [
    ...drawings.map((drawing) => renderFigure(drawing.title, renderDrawing(drawing))),
    ...maps.map((map) => renderFigure(map.title, renderHeatMap(map), map.isLarge)),
  ];
  return `<h2>${escape(title)}</h2>${note ? `<p>${escape(note)}</p>` : ""}${table ? renderTable(table, 0) : ""}<div class="drawings">${figures.join("")}</div>`;
}

export function renderReport(report: Report): string {
  const { title, subtitle, table, notes, charts, rows = [], sections = [] } = report;
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'">
<title>${escape(title)}</title>
<style>${page.style}</style>
<h1>${escape(title)}</h1>
<p>${escape(subtitle)}</p>
${renderTable(table, rows.length)}
${notes.map((note) => `<p>${escape(note)}</p>`).join("\n")}
<div id="charts"></div>
${[...rows.map(renderRow), ...sections.map(renderSection)].join("\n")}
<script id="data" type="application/json">${embed(charts)}</script>
<script>${page.script}</script>
</html>
`;
}
