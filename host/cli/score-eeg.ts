// `score` for the windows of a model of EEG.
import { type ScoredPair, holdsChances, scoreEeg } from "../evaluate/eeg-score.ts";
import {
  confusionTable,
  eegScoreReport,
  eegScoreTable,
} from "../evaluate/reports/eeg-score-report.ts";
import { openLabels } from "../io/eeg/labels.ts";
import { OutputFile } from "../io/files/output-file.ts";
import { findHoldings } from "../io/formats/index.ts";
import { KINDS } from "../io/kinds.ts";
import type { Output } from "../io/recording.ts";
import { openResult } from "../io/spikes/open.ts";
import { listOf } from "../io/wording.ts";
import { InputError } from "../model/errors.ts";
import { type RecordingFlags, openPart } from "./flags.ts";
import { formatTable, print, printJson, tell } from "./terminal.ts";

export type ScoreFlags = RecordingFlags & { readonly report?: string; readonly window?: number };

/** One column against an EDF file that has no signal of that name is an outcome. */
export async function isOfEeg(
  output: Output,
  truthPath: string,
  flags: ScoreFlags,
): Promise<boolean> {
  if ((flags.labels ?? flags.window) !== undefined || holdsChances(output)) return true;
  if (output.values.names.length > 1 || flags.behaviour !== undefined) return false;
  const { format = "", signals = [] } = (await findHoldings(truthPath)) ?? {};
  const names = signals.flatMap(({ channels }) => channels.map(({ name }) => name));
  return /^[EB]DF/.test(format) && !names.includes(flags.target ?? output.values.names[0]);
}

export async function scoreWindows(paths: readonly string[], flags: ScoreFlags): Promise<void> {
  if (paths.length % 2 !== 0)
    throw new InputError(
      `${paths[paths.length - 1]} has no truth after it. Give pairs: OUTPUT TRUTH OUTPUT TRUTH.`,
    );
  const pairs: ScoredPair[] = [];
  for (let at = 0; at < paths.length; at += 2) {
    const output = await openResult(paths[at]);
    if ("samples" in output)
      throw new InputError(
        `${paths[at]}: it holds spikes, and only outputs for EEG are scored together. Give one pair.`,
      );
    const [name] = output.values.names;
    pairs.push([
      output,
      await openMarks(paths[at + 1], { ...flags, target: flags.target ?? name }),
    ]);
  }
  const score = scoreEeg(pairs, { ...flags, windowSeconds: flags.window });
  if (flags.report !== undefined)
    new OutputFile(flags.report).save(
      eegScoreReport(score, listOf(pairs.map(([{ name }]) => name))),
    );
  if (Number.isNaN("auroc" in score ? score.auroc : score.r2)) {
    tell(
      `warning: the truth is the same in every window, so there is no ${"auroc" in score ? "AUROC" : "R²"}. Score several files together: OUTPUT TRUTH OUTPUT TRUTH.`,
    );
  }
  const common = { windows: score.truth.length, window_s: score.windowSeconds };
  if (!flags.json)
    print(
      formatTable(eegScoreTable(score)),
      ...("auroc" in score ? ["", formatTable(confusionTable(score))] : []),
    );
  else if ("auroc" in score) {
    const { auroc, balancedAccuracy, classes, confusion } = score;
    printJson({ auroc, balanced_accuracy: balancedAccuracy, classes, confusion, ...common });
  } else printJson({ r2: score.r2, r: score.r, rmse: score.rmse, ...common });
}

/** A recording's, or all those of a table that is about one file. */
async function openMarks(path: string, flags: ScoreFlags): Promise<ScoredPair[1]> {
  if (await findHoldings(path, { anyArchive: true }))
    return openPart(KINDS.eeg, path, { ...flags, from: undefined, until: undefined });
  const { rows } = await openLabels(path, flags.target);
  if (new Set(rows.map(({ file, person }) => file ?? person)).size === 1)
    return { name: path, marks: rows };
  throw new InputError(
    `${path}: it is about several files. Give the recording as the truth, and this after --labels.`,
  );
}
