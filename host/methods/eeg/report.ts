// The page of `fit --report` for a model of EEG.
import { readerOf } from "../../evaluate/eeg-score.ts";
import type { Chart } from "../../evaluate/reports/chart.ts";
import { confusionSection, windowCharts } from "../../evaluate/reports/eeg-score-report.ts";
import { renderReport } from "../../evaluate/reports/html.ts";
import type { Eeg } from "../../io/eeg/eeg.ts";
import { valuesOf } from "../../io/eeg/marks.ts";
import { rowOf } from "../../io/recording.ts";
import { listOf } from "../../io/wording.ts";
import { InputError } from "../../model/errors.ts";
import { type EegModel, methodOf } from "../../model/model.ts";
import { decodeEeg } from "../../run/whole.ts";
import { EegPipeline } from "../../runtime/eeg-pipeline.ts";
import { historyCharts, tableOf } from "../decoders/report.ts";
import { METHODS } from "../index.ts";
import type { EegDecoder, Normaliser } from "../method.ts";
import { warningNotes } from "../warnings.ts";
import { adaptEeg } from "./adapter.ts";
import { sitesOf } from "./normaliser.ts";

const PLOTTED_FILES_MAX = 8;

export async function eegReport(model: EegModel, recordings: readonly Eeg[]): Promise<string> {
  const { output, provenance } = model;
  const parts = methodOf(model)
    .split("+")
    .map((name) => METHODS[name] as Normaliser | EegDecoder);
  const shown = parts.map((part) => part.show?.(model) ?? {});
  const confusion = provenance.validation_confusion as number[][] | undefined;
  const own = recordings
    .filter(({ person }) => person === recordings[0].person)
    .slice(0, PLOTTED_FILES_MAX);
  const decodes = output.meaning === "chances" || output.meaning === "outcome";
  return renderReport({
    title: `EEG fit (${methodOf(model)})`,
    subtitle: listOf(recordings.map(({ name }) => name.replace(/.*[\\/]/, ""))),
    table: tableOf(model),
    notes: [
      ...warningNotes(model),
      ...(decodes
        ? [
            `The outputs are for ${own[0].person}, whom the fit has seen. Only the validation says how it carries over.`,
          ]
        : []),
      ...shown.flatMap(({ notes = [] }) => notes),
    ],
    charts: [
      ...(decodes ? await outputCharts(model, own) : []),
      ...historyCharts(model),
      ...shown.flatMap(({ charts = [] }) => charts),
    ],
    sections: [
      ...(confusion
        ? [confusionSection("Confusion in validation", { classes: output.names, confusion })]
        : []),
      ...shown.flatMap(({ sections = [] }) => sections),
    ],
  });
}

/** One person's files end to end, after a model that follows the signal has been calibrated on them. */
async function outputCharts(fitted: EegModel, recordings: readonly Eeg[]): Promise<Chart[]> {
  const { names, meaning, windowSeconds, binSeconds } = fitted.output;
  const mayAdapt = meaning === "chances" && sitesOf(fitted.stages).length > 0;
  const model = !mayAdapt
    ? fitted
    : await adaptEeg(fitted, recordings).then(
        (adapted) => adapted.model,
        (error: unknown) => (error instanceof InputError ? fitted : Promise.reject(error)),
      );
  const windows = [];
  for (const eeg of recordings) {
    const { times, values } = await decodeEeg(await EegPipeline.load(model), eeg);
    const valueAt = valuesOf(eeg.marks, readerOf(names, eeg.marks), windowSeconds);
    windows.push(
      Array.from(times, (time, row) => ({ row: rowOf(values, row), truth: valueAt(time) ?? NaN })),
    );
  }
  const all = windows.flat();
  const axis = { x: all.map((_, at) => at * binSeconds), xLabel: "time (s), file after file" };
  return windowCharts(
    names,
    all.map(({ row }) => row),
    all.map(({ truth }) => truth),
    axis,
  );
}
