// The page of `fit --report` for a decoder: what was chosen, how it trained, and what it gives.
import type { Chart } from "../../evaluate/reports/chart.ts";
import { renderReport } from "../../evaluate/reports/html.ts";
import { validationOf } from "../../evaluate/validation.ts";
import { matchTarget } from "../../io/match.ts";
import { type Recording, columnOf } from "../../io/recording.ts";
import type { Voltage } from "../../io/voltage/voltage.ts";
import { rounded } from "../../math/statistics.ts";
import { formatBytes } from "../../model/bytes.ts";
import type { BinnedOutput } from "../../model/ends.ts";
import { type CountsModel, type Model, type VoltageModel, methodOf } from "../../model/model.ts";
import { planMemory } from "../../model/plan.ts";
import type { BinnerOptions } from "../../model/stages/binner.ts";
import { decode } from "../../run/whole.ts";
import { Pipeline } from "../../runtime/pipeline.ts";
import type { Progress } from "../../runtime/progress.ts";
import { binnedSpikes, sorterOf } from "../adapters/binner/binner.ts";
import { decoderIn } from "../adapters/binner/chained.ts";
import { DECODERS, type DecoderName } from "../index.ts";
import type { Decoder, Shown } from "../method.ts";
import { warningNotes } from "../warnings.ts";

const PLOTTED_OUTPUTS_MAX = 4;
const PLOTTED_BINS = 1000;

export async function decoderReport(
  model: CountsModel,
  recordings: readonly Recording[],
): Promise<string> {
  const { notes, ...shown } = await showDecoder(model, recordings);
  return renderReport({
    title: `Decoder fit (${methodOf(model)})`,
    subtitle: recordings.map(({ name }) => name).join(", "),
    table: tableOf(model),
    notes: [...warningNotes(model), ...notes],
    ...shown,
  });
}

/** What a chain's page shows of its decoder, on the counts that its binner gives for some voltage. */
export async function showChained(
  chain: VoltageModel,
  voltage: Voltage,
  onProgress: Progress = () => {},
): Promise<Required<Shown>> {
  const { target, binSeconds } = chain.output as BinnedOutput;
  const [binner] = chain.stages.slice(-2);
  const hasLfp = Boolean((binner.options as BinnerOptions).lfp);
  const behaviour = voltage.behaviour?.targets.has(target) ? voltage.behaviour : undefined;
  const source = { ...voltage, behaviour };
  const recording = await binnedSpikes(sorterOf(chain), source, binSeconds, onProgress, hasLfp);
  const shown = await showDecoder(decoderIn(chain, recording), [recording]);
  return { ...shown, sections: [{ title: "Settings", table: tableOf(chain) }, ...shown.sections] };
}

async function showDecoder(
  model: CountsModel,
  recordings: readonly Recording[],
): Promise<Required<Shown>> {
  const decoder: Decoder | undefined = DECODERS[model.stages[0].method as DecoderName];
  const own: Shown = (await decoder?.show?.(model, recordings)) ?? {};
  return {
    notes: [
      "The outputs are plotted for the end of the last recording, which the fit has seen. Judge a decoder on other bins, with score.",
      ...(own.notes ?? []),
    ],
    charts: [
      ...(await outputCharts(model, recordings[recordings.length - 1])),
      ...historyCharts(model),
      ...(own.charts ?? []),
    ],
    sections: own.sections ?? [],
  };
}

export function tableOf(model: Model): string[][] {
  const { settings = {} } = model.provenance;
  return [
    ["setting", "value"],
    ...Object.entries(settings as object).map(([name, value]) => [
      name.replaceAll("_", " "),
      String(value),
    ]),
    ...validationOf(model).map(([name, value]) => [`validation ${name}`, value]),
    ["all RAM", formatBytes(planMemory(model).ramBytes)],
  ];
}

async function outputCharts(model: CountsModel, recording: Recording): Promise<Chart[]> {
  const { times, values } = decode(await Pipeline.load(model), recording);
  const target = recording.targets.get(model.output.target);
  const decoded = values.names.slice(0, model.output.workspace?.length);
  const truth =
    target?.names.length === decoded.length ? matchTarget(recording, target, decoded) : undefined;
  const end = (column: Float64Array, digits = 4): number[] =>
    Array.from(column.subarray(-PLOTTED_BINS), (value) => rounded(value, digits));
  return values.names.slice(0, PLOTTED_OUTPUTS_MAX).map((title, column) => ({
    title,
    xLabel: "time (s)",
    x: end(times, 12),
    lines: [
      ...(truth && column < decoded.length
        ? [{ label: "true", values: end(columnOf(truth, column)), isReference: true }]
        : []),
      { label: "output", values: end(columnOf(values, column)) },
    ],
  }));
}

export function historyCharts({ provenance }: Model): Chart[] {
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
