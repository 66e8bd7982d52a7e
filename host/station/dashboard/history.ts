// A device's surprise, error, latency and memory over a span that the user chooses.
import { CHANGED_SCORE } from "../../telemetry/surprise.ts";
import type { HistoryPoint } from "../api.ts";
import { Chart } from "./chart.ts";
import { card, element } from "./dom.ts";
import { pathOf, request } from "./requests.ts";

const SPANS = { "5 minutes": 300, "1 hour": 3600, "1 day": 86_400, "1 week": 604_800 };
/** A longer silence, or three points' worth, breaks the line. */
const SILENCE_MS = 5000;
const POINTS = 600;

type Lines = Record<string, (point: HistoryPoint) => number | null>;

const PLOTS: Record<string, Lines> = {
  "Surprise score": { highest: ({ surprise }) => surprise, "changed above": () => CHANGED_SCORE },
  "Learning error, in deviations of the target": { "RMS error": ({ error }) => error },
  "Latency of a step, µs": { mean: (point) => point.mean_us, worst: (point) => point.worst_us },
  "Latency until stored, ms": { confirmed: (point) => point.link_ms || null },
  "Memory, MiB": {
    RAM: (point) => point.memory_bytes / 2 ** 20,
    spool: (point) => point.spool_bytes / 2 ** 20,
  },
};

export class History {
  private readonly plots = Object.entries(PLOTS).map(([title, lines]) => {
    const parts = card(title, "half");
    return { lines, card: parts.card, chart: new Chart(parts.body) };
  });
  private readonly span = element(
    "select",
    { ariaLabel: "Span of the history" },
    ...Object.entries(SPANS).map(([name, seconds]) => new Option(name, String(seconds))),
  );
  readonly cards = [
    element("h2", { className: "heading" }, "History ", this.span),
    ...this.plots.map((plot) => plot.card),
  ];
  private dueAt = 0;

  constructor(private readonly id: string) {
    this.span.onchange = () => {
      this.dueAt = 0;
      this.refresh().catch(() => {});
    };
  }

  async refresh(): Promise<void> {
    if (performance.now() < this.dueAt) return;
    const pointMs = (1000 * Number(this.span.value)) / POINTS;
    const points = await request<HistoryPoint[]>(
      `${pathOf(this.id)}/history?seconds=${this.span.value}`,
    );
    this.dueAt = performance.now() + pointMs;
    const broken = points.flatMap((point, at) =>
      point.clock_ms - points[at - 1]?.clock_ms > Math.max(SILENCE_MS, 3 * pointMs)
        ? [point.clock_ms - 1, point]
        : [point],
    );
    const times = broken.map(
      (point) => (typeof point === "number" ? point : point.clock_ms) / 1000,
    );
    for (const { lines, chart, card: own } of this.plots) {
      const series = Object.values(lines).map((valueOf) =>
        broken.map((point) => (typeof point === "number" ? null : valueOf(point))),
      );
      const hasValues = series[0].some((value) => value !== null);
      // Most models have no surprise score.
      own.hidden = "highest" in lines && !hasValues;
      if (hasValues)
        chart.draw({ kind: "history", xLabel: "time", labels: Object.keys(lines) }, times, series);
      else
        chart.say(
          "RMS error" in lines
            ? "It has had no target in this time."
            : "Nothing was reported in this time.",
        );
    }
  }

  close(): void {
    for (const { chart } of this.plots) chart.close();
  }
}
