// The page of `fit --report` for a decoder: what was chosen, how it trained, and what it gives.
import { DECODERS } from "../methods/index.ts";
import type { Decoder, Shown } from "../methods/method.ts";
import { formatBytes } from "../model/bytes.ts";
import { type CountsModel, type Model, methodOf } from "../model/model.ts";
import { planMemory } from "../model/plan.ts";
import { type Recording, columnOf } from "../recordings/recording.ts";
import { matchTarget } from "../recordings/match.ts";
import type { Chart } from "../reports/chart.ts";
import { renderReport } from "../reports/html.ts";
import { Pipeline } from "../runtime/pipeline.ts";
import { decode } from "./decode.ts";

const PLOTTED_OUTPUTS_MAX = 4;
const PLOTTED_BINS = 1000;

export async function decoderReport(
  model: CountsModel,
  recordings: readonly Recording[],
): Promise<string> {
  const method = methodOf(model);
  const decoder: Decoder | undefined = DECODERS[method as keyof typeof DECODERS];
  const own: Shown = (await decoder?.show?.(model, recordings)) ?? {};
  const warnings = (model.provenance.warnings as string[] | undefined) ?? [];
  return renderReport({
    title: `Decoder fit (${method})`,
    subtitle: recordings.map(({ name }) => name).join(", "),
    table: tableOf(model),
    notes: [
      ...warnings.map((warning) => `Warning: ${warning}`),
      "The outputs are plotted for the end of the last recording, which the fit has seen. Judge a decoder on other bins, with score.",
      ...(own.notes ?? []),
    ],
    charts: [
      ...(await outputCharts(model, recordings[recordings.length - 1])),
      ...historyCharts(model),
      ...(own.charts ?? []),
    ],
    sections: own.sections,
  });
}

function tableOf(model: Model): string[][] {
  const { settings = {}, validation_r2: r2 } = model.provenance;
  return [
    ["setting", "value"],
    ...Object.entries(settings as object).map(([name, value]) => [
      name.replaceAll("_", " "),
      String(value),
    ]),
    ...(typeof r2 === "number" ? [["validation R²", r2.toFixed(3)]] : []),
    ["all RAM", formatBytes(planMemory(model).ramBytes)],
  ];
}

async function outputCharts(model: CountsModel, recording: Recording): Promise<Chart[]> {
  const { times, values } = decode(await Pipeline.load(model), recording);
  const target = recording.targets.get(model.output.target);
  const truth =
    target?.names.length === values.names.length
      ? matchTarget(recording, target, values.names)
      : undefined;
  const end = (column: Float64Array, digits = 4): number[] =>
    Array.from(column.subarray(-PLOTTED_BINS), (value) => Number(value.toPrecision(digits)));
  return values.names.slice(0, PLOTTED_OUTPUTS_MAX).map((title, column) => ({
    title,
    xLabel: "time (s)",
    x: end(times, 12),
    lines: [
      ...(truth
        ? [{ label: "true", values: end(columnOf(truth, column)), isReference: true }]
        : []),
      { label: "output", values: end(columnOf(values, column)) },
    ],
  }));
}

function historyCharts({ provenance }: Model): Chart[] {
  const history = provenance.history as [step: number, score: number][] | undefined;
  if (!history || history.length < 2) return [];
  return [
    {
      title: "Validation score, by step of training",
      xLabel: "step",
      x: history.map(([step]) => step),
      lines: [{ label: "score", values: history.map(([, score]) => score) }],
    },
  ];
}
