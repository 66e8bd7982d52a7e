import type { Command } from "commander";
import { OutputFile, checkDistinct } from "../files/output-file.ts";
import { openOutput, openTruth } from "../recordings/open.ts";
import { listOf } from "../recordings/wording.ts";
import { scoreReport, scoreTable } from "../reports/score-report.ts";
import { score } from "../scoring/score.ts";
import { type RecordingFlags, openOptionsOf, withRecordingFlags } from "./flags.ts";
import { formatTable, print, printJson, tell } from "./terminal.ts";

export function addScore(program: Command): void {
  const command = program
    .command("score")
    .description("compare a decoder's output with the truth")
    .argument("<output>", "the CSV that `run` wrote")
    .argument("<truth>", "the recording, or any table with its target")
    .option("--report <file.html>", "also write a page with plots");
  withRecordingFlags(command).action(scoreCommand);
}

async function scoreCommand(
  outputPath: string,
  truthPath: string,
  flags: RecordingFlags & { report?: string },
): Promise<void> {
  if (flags.report !== undefined) checkDistinct(flags.report, [outputPath, truthPath]);
  const output = await openOutput(outputPath);
  const expected = { channelNames: [], targetNames: output.values.names };
  const result = score(
    output,
    await openTruth(truthPath, { ...openOptionsOf(flags), expected }),
    flags,
  );
  if (flags.report !== undefined) {
    new OutputFile(flags.report).save(scoreReport(result, `${outputPath} against ${truthPath}`));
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
