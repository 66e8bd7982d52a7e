// The page of a fitted restorer: what was chosen, what it is expected to gain, and its filters.
import type { Chart, ChartRow } from "../../../evaluate/reports/chart.ts";
import { renderReport } from "../../../evaluate/reports/html.ts";
import { plural } from "../../../io/wording.ts";
import { rounded } from "../../../math/statistics.ts";

const PLOTTED_LINES_MAX = 8;
const LEGEND =
  "The gain is over the bins' centres. It is estimated from samples that were hidden from the model, since a fit never has the clean signal; bits are what it took to name the bin of each. λ is in steps of the converter. A filter has a norm of about 1. Drag across a plot to zoom; double-click to zoom out.";

/** What the fit chose and measured. */
export interface GroupFigures {
  readonly gainDb: number;
  readonly bits: number;
  readonly lambda: number;
  readonly smoothness: number;
  readonly pull: number;
}

export interface ReportedGroup {
  readonly channels: readonly number[];
  /** Undefined where the model does not say. */
  readonly figures: GroupFigures | undefined;
  /** By layer, then filter, then what it covers: channels, or the filters of the layer before. */
  readonly filters: readonly (readonly (readonly (readonly number[])[])[])[];
  /** A stretch of one channel around a large sample, as it came and as it is restored. */
  readonly example: {
    readonly channel: number;
    readonly start: number;
    readonly given: readonly number[];
    readonly restored: readonly number[];
  };
}

export interface MultilayerReportInput {
  readonly subtitle: string;
  readonly sampleRate: number;
  readonly gainDb: number | undefined;
  readonly notes: readonly string[];
  readonly groups: readonly ReportedGroup[];
}

/** A page that needs no other file. */
export function multilayerReport(input: MultilayerReportInput): string {
  const { subtitle, sampleRate, gainDb, groups } = input;
  const rows = groups.map((group, index): ChartRow => ({
    title: `Group ${index}: ${group.channels.length > 1 ? "channels" : "channel"} ${group.channels.join(", ")}`,
    charts: [exampleChart(group, sampleRate), ...filterCharts(group, sampleRate)],
  }));
  const table = groups.map(({ channels, filters, figures }, index) => [
    String(index),
    String(channels.length),
    filters.map(({ length }) => length).join(" + "),
    ...(["gainDb", "bits", "lambda", "smoothness", "pull"] as const).map((name) =>
      figures ? String(rounded(figures[name], 3)) : "–",
    ),
  ]);
  const notes = [...input.notes, LEGEND];
  if (groups.some(({ filters }) => filters.some(([own]) => own.length > PLOTTED_LINES_MAX))) {
    notes.push(`A filter is plotted on its ${PLOTTED_LINES_MAX} largest inputs.`);
  }
  const gain = gainDb === undefined ? "" : `, about ${gainDb.toFixed(1)} dB gained`;
  return renderReport({
    title: `Restorer fit (multilayer): ${plural(groups[0].filters.length, "layer")}${gain}`,
    subtitle,
    table: [
      ["group", "channels", "filters", "gain (dB)", "bits", "λ", "smoothness", "pull"],
      ...table,
    ],
    notes,
    charts: [],
    rows,
  });
}

function exampleChart({ example }: ReportedGroup, sampleRate: number): Chart {
  const { channel, start, given, restored } = example;
  return {
    title: `Channel ${channel}, by ms from ${(start / sampleRate).toFixed(3)} s`,
    xLabel: "ms",
    x: timesOf(given, sampleRate),
    lines: [
      { label: "given", values: given.map((value) => rounded(value, 6)), isReference: true },
      { label: "restored", values: restored.map((value) => rounded(value, 6)) },
    ],
  };
}

function filterCharts({ channels, filters }: ReportedGroup, sampleRate: number): Chart[] {
  return filters.flatMap((layer, depth) =>
    layer.map((filter, index): Chart => {
      const sizes = filter.map((taps) => Math.max(...taps.map(Math.abs)));
      const plotted = [...filter.keys()]
        .sort((one, other) => sizes[other] - sizes[one])
        .slice(0, PLOTTED_LINES_MAX)
        .sort((one, other) => one - other);
      return {
        title: `Layer ${depth + 1}, filter ${index}, by ms`,
        xLabel: "ms",
        x: timesOf(filter[0], sampleRate),
        lines: plotted.map((place) => ({
          label: depth === 0 ? `ch${channels[place]}` : `f${place}`,
          values: filter[place].map((tap) => Number(tap.toFixed(3))),
        })),
      };
    }),
  );
}

function timesOf(samples: readonly number[], sampleRate: number): number[] {
  return samples.map((_, sample) => rounded((1000 * sample) / sampleRate, 4));
}
