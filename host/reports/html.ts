// One self-contained page: a table, some notes and some charts.
import page from "#page";
import type { Chart } from "./chart.ts";

export interface Report {
  readonly title: string;
  readonly subtitle: string;
  /** The first row is the header. */
  readonly table: readonly (readonly string[])[];
  readonly notes: readonly string[];
  readonly charts: readonly Chart[];
}

function escape(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function renderReport({ title, subtitle, table, notes, charts }: Report): string {
  const rows = table.map((cells, row) => {
    const tag = row === 0 ? "th" : "td";
    return `<tr>${cells.map((cell) => `<${tag}>${escape(cell)}</${tag}>`).join("")}</tr>`;
  });
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'">
<title>${escape(title)}</title>
<style>${page.style}</style>
<h1>${escape(title)}</h1>
<p>${escape(subtitle)}</p>
<table id="figures">${rows.join("\n")}</table>
${notes.map((note) => `<p>${escape(note)}</p>`).join("\n")}
<div id="charts"></div>
<script id="data" type="application/json">${JSON.stringify(charts).replaceAll("<", "\\u003c")}</script>
<script>${page.script}</script>
</html>
`;
}
