// The last seconds of a device's outputs and spikes, as traces, a cursor and a raster.
import type { Description } from "../../telemetry/messages.ts";
import { CHANGED_SCORE, surpriseColumnOf } from "../../telemetry/surprise.ts";
import type { LiveResults } from "../api.ts";
import { Chart } from "./chart.ts";
import { drawCursor } from "./cursor.ts";
import { card, element, note } from "./dom.ts";
import { pathOf, urlOf } from "./requests.ts";

const SECONDS = { traces: 10, cursor: 4, raster: 2 };
const TRACES_MAX = 8;
const POINTS_MAX = 20_000;
const DRAW_MS = 100;

export class Live {
  description: Description | null = null;
  private readonly parts = {
    traces: card("Outputs", "wide"),
    cursor: card("Cursor"),
    surprise: card("Surprise now"),
    raster: card("Raster", "wide"),
  };
  readonly cards = Object.values(this.parts).map((part) => part.card);
  private readonly traces = new Chart(this.parts.traces.body);
  private readonly raster = new Chart(this.parts.raster.body);
  private readonly surprise = new Chart(this.parts.surprise.body);
  private readonly canvas = element("canvas", { className: "cursor" });
  private readonly timer = setInterval(() => this.draw(), DRAW_MS);
  private readonly source: EventSource;
  private boot: number | undefined;
  private rows: { time: number; values: readonly number[] }[] = [];
  private spikes: LiveResults["spikes"][number][] = [];
  private drawn: Description | null = null;

  constructor(id: string) {
    this.parts.cursor.body.append(
      this.canvas,
      note(`The first two outputs as velocities, over ${SECONDS.cursor} s.`),
    );
    this.parts.surprise.card.hidden = true;
    this.source = new EventSource(urlOf(`${pathOf(id)}/live`));
    // Each connection starts by replaying what is stored.
    this.source.onopen = () => (this.boot = undefined);
    this.source.onmessage = ({ data }) => this.add(JSON.parse(data));
  }

  close(): void {
    clearInterval(this.timer);
    for (const part of [this.source, this.traces, this.raster, this.surprise]) part.close();
  }

  private add({ boot, times, values, spikes }: LiveResults): void {
    if (boot !== this.boot) [this.boot, this.rows, this.spikes] = [boot, [], []];
    const width = values.length / times.length;
    const rows = times.map((time, row) => ({
      time,
      values: values.slice(row * width, row * width + Math.min(width, TRACES_MAX)),
    }));
    this.rows = lastOf(this.rows.concat(rows), ({ time }) => time, SECONDS.traces);
    this.spikes = this.spikes.concat(spikes).slice(-POINTS_MAX);
    this.drawn = null;
  }

  private draw(): void {
    const { description, rows, traces, raster } = this;
    if (!description || description === this.drawn || document.hidden) return;
    this.drawn = description;
    const columnOf = (own: typeof rows, column: number): number[] =>
      own.map(({ values }) => values[column]);
    const times = rows.map(({ time }) => time);
    // A surprise score has a plot of its own, and the outputs after it are no velocities.
    const scoreAt = surpriseColumnOf(description);
    const labels = description.names.slice(scoreAt + 1, TRACES_MAX);
    const hasCursor = labels.length >= 2 && scoreAt < 0;
    this.parts.traces.card.hidden = labels.length === 0;
    this.parts.cursor.card.hidden = !hasCursor;
    this.parts.surprise.card.hidden = scoreAt < 0;
    traces.draw(
      { kind: "lines", xLabel: "s", labels },
      times,
      labels.map((_, column) => columnOf(rows, scoreAt + 1 + column)),
    );
    const recent = lastOf(rows, ({ time }) => time, SECONDS.cursor);
    if (hasCursor) drawCursor(this.canvas, columnOf(recent, 0), columnOf(recent, 1));
    if (scoreAt >= 0) {
      const shape = { kind: "lines", xLabel: "s", labels: ["score", "changed above"] } as const;
      this.surprise.draw(shape, times, [columnOf(rows, scoreAt), times.map(() => CHANGED_SCORE)]);
    }

    const rate = description.sample_rate;
    if (rate === null)
      return raster.say("This device starts at counts, so it has no spikes to show.");
    const spikes = lastOf(
      this.spikes.sort((one, other) => one.sample - other.sample),
      ({ sample }) => sample / rate,
      SECONDS.raster,
    );
    raster.draw(
      { kind: "points", xLabel: "s", labels: ["unit"] },
      spikes.map(({ sample }) => sample / rate),
      [spikes.map(({ unit }) => unit)],
    );
  }
}

function lastOf<Item>(items: Item[], timeOf: (item: Item) => number, seconds: number): Item[] {
  const start = items.length > 0 ? timeOf(items[items.length - 1]) - seconds : 0;
  return items.filter((item) => timeOf(item) >= start).slice(-POINTS_MAX);
}
