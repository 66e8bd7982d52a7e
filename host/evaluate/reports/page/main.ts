// Runs in the browser: draws a report's charts. Wide ones of the same kind zoom together.
import type { Chart } from "../chart.ts";
import { plot } from "./plot.ts";
import "./style.css";

const HEIGHT = 220;
const RASTER_HEIGHT = 360;
const ROW_HEIGHT = 170;
/** A row is drawn this far before it scrolls into view. */
const ROW_MARGIN = "600px";

function chartsIn(script: Element | null): Chart[] {
  return JSON.parse(script?.textContent ?? "[]");
}

function drawWide(chart: Chart, parent: HTMLElement): void {
  const heading = document.createElement("h2");
  heading.textContent = chart.title;
  parent.append(heading);
  const height = chart.kind === "raster" ? RASTER_HEIGHT : HEIGHT;
  plot(chart, parent, { height, syncKey: chart.kind ?? "lines" });
}

/** Gives a function that removes the row's plots. */
function drawRow(row: Element): () => void {
  const cells = row.querySelectorAll("figure");
  const removers = chartsIn(row.querySelector("script")).map((chart, place) =>
    plot(chart, cells[place], { height: ROW_HEIGHT }),
  );
  return () => removers.forEach((remove) => remove());
}

for (const chart of chartsIn(document.querySelector("#data"))) {
  drawWide(chart, document.querySelector("#charts") as HTMLElement);
}

// Thousands of canvases would exhaust the browser's memory, so a row that leaves the view is removed.
const drawn = new Map<Element, () => void>();
const observer = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) {
      drawn.get(target)?.();
      drawn.delete(target);
      if (isIntersecting) drawn.set(target, drawRow(target));
    }
  },
  { rootMargin: ROW_MARGIN },
);
document.querySelectorAll(".row").forEach((row) => observer.observe(row));
