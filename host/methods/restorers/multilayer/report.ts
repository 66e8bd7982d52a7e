// The page of a fitted restorer: what was chosen, what it is expected to gain, its filters, and an example of its work.
import type { Chart } from "../../../evaluate/reports/chart.ts";
import { renderReport } from "../../../evaluate/reports/html.ts";
import { samplesOf } from "../../../io/voltage/memory.ts";
import { sliceSamples } from "../../../io/voltage/select.ts";
import type { Voltage } from "../../../io/voltage/voltage.ts";
import { plural } from "../../../io/wording.ts";
import { clamp, rounded, runsOf } from "../../../math/statistics.ts";
import { largestOf } from "../../../math/vectors.ts";
import type { VoltageModel } from "../../../model/model.ts";
import { patchedStageOf } from "../../../model/patch.ts";
import type { Samples } from "../../../model/samples.ts";
import type { MultilayerOptions } from "../../../model/stages/multilayer.ts";
import { trace } from "../../../run/whole.ts";
import type { Progress } from "../../../runtime/progress.ts";
import { VoltagePipeline } from "../../../runtime/voltage-pipeline.ts";
import { warningNotes } from "../../warnings.ts";
import { groupsOf } from "./stage.ts";
import type { Workbench } from "./workbench.ts";

/** Examples are looked for in this many samples, and each shows this many. */
const SEARCHED_SAMPLES = 2 ** 15;
const EXAMPLE_SAMPLES = 192;
const PLOTTED_LINES_MAX = 8;
const LEGEND =
  "The gain is over the bins' centres. It is estimated from samples that were hidden from the model, since a fit never has the clean signal; bits are what it took to name the bin of each. λ is in steps of the converter. A filter has a norm of about 1. Drag across a plot to zoom; double-click to zoom out.";
/** What the fit measured and chose for each group, in the order of the table. */
const FIGURES = ["gainDb", "bits", "lambda", "smoothness", "pull"] as const;

export async function restorerReport(
  model: VoltageModel,
  recordings: readonly Voltage[],
  onProgress?: Progress,
): Promise<string> {
  const voltage = sliceSamples(recordings[0], 0, SEARCHED_SAMPLES);
  const pipeline = await VoltagePipeline.load(model);
  const given = await samplesOf(voltage);
  const restored = await samplesOf(await trace(pipeline, voltage, "restored", { onProgress }));
  const stage = model.stages[patchedStageOf(model)];
  const { length, margin, steps, taps, widths } = stage.options as MultilayerOptions;
  const { groups: figures, validationGainDb: gainDb } = model.provenance as {
    groups?: Record<(typeof FIGURES)[number], number>[];
    validationGainDb?: number;
  };
  const rows = Array.from(groupsOf(stage), ({ members, bench }, index) => ({
    title: `Group ${index}: ${members.length > 1 ? "channels" : "channel"} ${members.join(", ")}`,
    charts: [
      exampleChart(voltage, given, restored, members, model.input.offsets),
      ...filterCharts(bench, members, voltage.sampleRate),
    ],
  }));
  const table = widths.map(([channels, ...filters], index) => [
    String(index),
    String(channels),
    filters.join(" + "),
    ...FIGURES.map((name) => (figures?.[index] ? String(rounded(figures[index][name], 3)) : "–")),
  ]);
  const notes = [
    ...warningNotes(model),
    `The converter's step is ${Math.max(...model.input.noise)}. Blocks of ${length} samples, with margins of ${margin}, get ${steps} steps of ADMM each.`,
    LEGEND,
  ];
  if (widths.some((own) => Math.max(...own.slice(0, -1)) > PLOTTED_LINES_MAX))
    notes.push(`A filter is plotted on its ${PLOTTED_LINES_MAX} largest inputs.`);
  const gain = gainDb === undefined ? "" : `, about ${gainDb.toFixed(1)} dB gained`;
  return renderReport({
    title: `Restorer fit (multilayer): ${plural(taps.length, "layer")}${gain}`,
    subtitle: recordings.map(({ name }) => name).join(", "),
    table: [
      ["group", "channels", "filters", "gain (dB)", "bits", "λ", "smoothness", "pull"],
      ...table,
    ],
    notes,
    charts: [],
    rows,
  });
}

/** A filter's inputs are the group's channels, or the filters of the layer before. */
function filterCharts(bench: Workbench, members: readonly number[], sampleRate: number): Chart[] {
  return bench.layers.flatMap(({ filters, taps }, depth) => {
    const runs = runsOf(bench.filtersOf(depth), taps);
    return Array.from({ length: filters }, (_, index) => {
      const filter = runs.filter((_, run) => run % filters === index);
      const plotted = [...filter.keys()]
        .sort((one, other) => largestOf(filter[other]) - largestOf(filter[one]))
        .slice(0, PLOTTED_LINES_MAX)
        .sort((one, other) => one - other);
      return {
        title: `Layer ${depth + 1}, filter ${index}, by ms`,
        xLabel: "ms",
        x: millisecondsOf(taps, sampleRate),
        lines: plotted.map((place) => ({
          label: depth === 0 ? `ch${members[place]}` : `f${place}`,
          values: Array.from(filter[place], (tap) => Number(tap.toFixed(3))),
        })),
      };
    });
  });
}

/** Around the members' largest sample. */
function exampleChart(
  { channels, length, start, sampleRate }: Voltage,
  given: Samples,
  restored: Samples,
  members: readonly number[],
  zeros: readonly number[],
): Chart {
  let peak = { channel: members[0], time: 0, size: 0 };
  for (const channel of members) {
    for (let time = 0; time < length; time++) {
      const size = Math.abs(given[time * channels + channel] - zeros[channel]);
      if (size > peak.size) peak = { channel, time, size };
    }
  }
  const count = Math.min(EXAMPLE_SAMPLES, length);
  const first = clamp(peak.time - EXAMPLE_SAMPLES / 2, 0, length - count);
  const cut = (samples: Samples): number[] =>
    Array.from({ length: count }, (_, time) =>
      rounded(samples[(first + time) * channels + peak.channel], 6),
    );
  return {
    title: `Channel ${peak.channel}, by ms from ${((start + first) / sampleRate).toFixed(3)} s`,
    xLabel: "ms",
    x: millisecondsOf(count, sampleRate),
    lines: [
      { label: "given", values: cut(given), isReference: true },
      { label: "restored", values: cut(restored) },
    ],
  };
}

function millisecondsOf(length: number, sampleRate: number): number[] {
  return Array.from({ length }, (_, sample) => rounded((1000 * sample) / sampleRate, 4));
}
