// A plot whose data keep changing, or a note where there are none.
import uPlot from "uplot";
import "uplot/dist/uPlot.min.css";
import { COLOURS } from "../../evaluate/reports/page/colours.ts";
import { note } from "./dom.ts";

const HEIGHT = 170;

export interface Shape {
  readonly kind: "lines" | "history" | "points" | "bars";
  readonly xLabel: string;
  readonly labels: readonly string[];
}

export class Chart {
  private plot: uPlot | undefined;
  private drawnAs = "";
  private readonly observer = new ResizeObserver(() =>
    this.plot?.setSize({ width: this.parent.clientWidth, height: HEIGHT }),
  );

  constructor(private readonly parent: HTMLElement) {
    this.observer.observe(parent);
  }

  draw(shape: Shape, x: readonly number[], series: readonly (readonly (number | null)[])[]): void {
    const data = [x, ...series] as uPlot.AlignedData;
    if (this.changesTo(JSON.stringify(shape)))
      this.plot = new uPlot(optionsOf(shape, this.parent.clientWidth), data, this.parent);
    else this.plot?.setData(data);
  }

  say(text: string): void {
    if (this.changesTo(text)) this.parent.append(note(text));
  }

  close(): void {
    this.observer.disconnect();
    this.plot?.destroy();
  }

  private changesTo(form: string): boolean {
    if (form === this.drawnAs) return false;
    this.plot?.destroy();
    [this.plot, this.drawnAs] = [undefined, form];
    this.parent.replaceChildren();
    return true;
  }
}

function formatNumber(_: uPlot, value: number | null): string {
  return value === null ? "–" : String(Number(value.toPrecision(4)));
}

function optionsOf({ kind, xLabel, labels }: Shape, width: number): uPlot.Options {
  const series = labels.map((label, at): uPlot.Series => {
    const stroke = COLOURS[at % COLOURS.length];
    const line = { label, stroke, width: 1.25, value: formatNumber };
    if (kind === "bars")
      return {
        ...line,
        paths: uPlot.paths.bars?.({ size: [0.85, 40] }),
        width: 0,
        fill: stroke,
        points: { show: false },
      };
    if (kind === "points")
      return {
        ...line,
        paths: () => null,
        points: { show: true, size: 2, width: 0, fill: stroke },
      };
    return { ...line, points: { show: (self) => self.data[0].length < 3 } };
  });
  const fromZero: uPlot.Scale = { range: (_, __, most) => [0, 1.1 * most || 1] };
  const clock = (_: uPlot, seconds: number | null): string =>
    seconds === null ? "–" : new Date(1000 * seconds).toLocaleTimeString([], { hour12: false });
  const isHistory = kind === "history";
  return {
    width,
    height: HEIGHT,
    scales: {
      x: {
        time: isHistory,
        ...((kind === "bars" || isHistory) && {
          range: (_, least, most) => [least - 0.5, most + 0.5],
        }),
      },
      y: kind === "lines" ? {} : fromZero,
    },
    axes: [
      {
        size: 30,
        space: 80,
        ...(isHistory && { values: (self, ticks) => ticks.map((tick) => clock(self, tick)) }),
        ...(kind === "bars" && { incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000] }),
      },
      { size: 52, values: (self, ticks) => ticks.map((tick) => formatNumber(self, tick)) },
    ],
    cursor: { drag: { x: false } },
    series: [{ label: xLabel, ...(isHistory && { value: clock }) }, ...series],
  };
}
