import type { Command } from "commander";
import { scoreReport, scoreTable } from "../evaluate/reports/score-report.ts";
import {
  describeSpurious,
  spikeScoreReport,
  spikeScoreTable,
} from "../evaluate/reports/spike-score-report.ts";
import { score, withoutStates } from "../evaluate/score.ts";
import { TOLERANCE_SECONDS, scoreSpikes } from "../evaluate/spike-score.ts";
import { widthOf } from "../io/clock.ts";
import { OutputFile, checkDistinct } from "../io/files/output-file.ts";
import { findHoldings } from "../io/formats/index.ts";
import { checkNoLabels } from "../io/kinds.ts";
import { openTruth } from "../io/open.ts";
import type { Output } from "../io/recording.ts";
import { openResult, openSpikes, recordingBeside } from "../io/spikes/open.ts";
import type { SpikeTrain } from "../io/spikes/spike-train.ts";
import { isVoltageArchive } from "../io/voltage/npz.ts";
import { listOf } from "../io/wording.ts";
import { inputOptionsOf, windowFlag, withRecordingFlags } from "./flags.ts";
import { type ScoreFlags, isOfEeg, scoreWindows } from "./score-eeg.ts";
import { formatTable, print, printJson, tell } from "./terminal.ts";

/** In hertz. */
const ASSUMED_RATE = 30_000;

export function addScore(program: Command): void {
  const command = program
    .command("score")
    .description("compare a model's output with the truth")
    .argument("<output>", "the CSV that `run` wrote")
    .argument("<truth>", "the recording, any table with its target, or a table of sample,unit")
    .argument("[more...]", "for EEG, further pairs of an output and its truth, all scored together")
    .option("--report <file.html>", "also write a page with plots")
    .addOption(windowFlag);
  withRecordingFlags(command).action(scoreCommand);
}

async function scoreCommand(
  outputPath: string,
  truthPath: string,
  more: string[],
  flags: ScoreFlags,
): Promise<void> {
  const paths = [outputPath, truthPath, ...more];
  if (flags.report !== undefined) checkDistinct(flags.report, [...paths, flags.labels]);
  const output = await openResult(outputPath);
  if (more.length > 0 || (!("samples" in output) && (await isOfEeg(output, truthPath, flags))))
    await scoreWindows(paths, flags);
  else if ("samples" in output) await scoreSorter(output, truthPath, flags);
  else await scoreDecoder(output, truthPath, flags);
}

async function scoreSorter(
  sorted: SpikeTrain,
  truthPath: string,
  flags: ScoreFlags,
): Promise<void> {
  const truth = await openSpikes(truthPath, flags);
  const recording = await recordingBeside(truthPath);
  if (flags.report !== undefined && recording) checkDistinct(flags.report, [recording.name]);
  const known = flags.rate ?? recording?.sampleRate ?? truth.sampleRate ?? sorted.sampleRate;
  const sampleRate = known ?? ASSUMED_RATE;
  const { from, until } = flags;
  const result = scoreSpikes(sorted, truth, { sampleRate, from, until, length: recording?.length });

  const toleranceMs = 1000 * TOLERANCE_SECONDS;
  const basis = `Spikes match within ${toleranceMs} ms, at ${known ? "" : "an assumed "}${sampleRate} Hz.`;
  if (flags.report !== undefined) {
    const subtitle = `${sorted.name} against ${truthPath}`;
    new OutputFile(flags.report).save(spikeScoreReport(result, subtitle, [basis]));
  }
  if (known === undefined) {
    tell(
      `warning: neither table states a sample rate, so ${ASSUMED_RATE} Hz is assumed. If that is wrong, give --rate.`,
    );
  }
  if (!flags.json)
    return print(formatTable(spikeScoreTable(result), 2), describeSpurious(result), basis);
  printJson({
    accuracy: result.accuracy,
    units: result.units.map(({ truePositives, misses, falsePositives, ...unit }) => ({
      ...unit,
      true_positives: truePositives,
      misses,
      false_positives: falsePositives,
    })),
    spurious_units: result.spurious.length,
    spurious: result.spurious,
    sample_rate: sampleRate,
    sample_rate_assumed: known === undefined,
    tolerance_ms: toleranceMs,
  });
}

async function scoreDecoder(whole: Output, truthPath: string, flags: ScoreFlags): Promise<void> {
  const output = withoutStates(whole);
  const expected = { channelNames: [], targetNames: output.values.names };
  // Targets beside voltage go into whatever bins the decoder used.
  const binSeconds =
    flags.bin ??
    ((await isVoltageArchive(truthPath)) || (await findHoldings(truthPath))
      ? widthOf(output.times)
      : undefined);
  checkNoLabels(flags);
  const options = { ...inputOptionsOf(flags), binSeconds, expected };
  const result = score(output, await openTruth(truthPath, options), flags);
  if (flags.report !== undefined) {
    new OutputFile(flags.report).save(scoreReport(result, `${output.name} against ${truthPath}`));
  }
  const { r2, r, outputs, times, decoded, truth } = result;
  if (
    flags.target === undefined &&
    decoded.names.join().toLowerCase() !== truth.names.join().toLowerCase()
  ) {
    tell(
      `warning: ${listOf(decoded.names)} was scored against ${listOf(truth.names)}. If that is wrong, choose with --target.`,
    );
  }
  if (flags.json) printJson({ r2, r, bins: times.length, outputs });
  else print(formatTable(scoreTable(result)));
}
