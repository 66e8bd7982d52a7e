// The flags that several commands share, so that one idea has one name.
import { type Command, InvalidArgumentError, Option } from "commander";
import { expectedBy, timesOf } from "../decoding/decode.ts";
import type { Model } from "../model/model.ts";
import { type OpenOptions, openRecording } from "../recordings/open.ts";
import type { Recording } from "../recordings/recording.ts";
import { type Range, parseDuration, selectRange } from "../recordings/select.ts";
import { ENGINES } from "../runtime/machine.ts";

export interface RecordingFlags extends Range {
  readonly bin?: number;
  readonly target?: string;
  readonly columns?: string;
  readonly json?: boolean;
}

export function parseNumber(text: string): number {
  if (text.trim() === "" || !Number.isFinite(Number(text)))
    throw new InvalidArgumentError("Give a number.");
  return Number(text);
}

export const jsonFlag = new Option("--json", "print one JSON object");
export const engineFlag = new Option(
  "--engine <name>",
  "the build that runs; all give the same bits",
).choices(ENGINES);
export const budgetFlag = new Option(
  "--budget <size>",
  "the most RAM that the model may need, like 64KiB",
);
export const seedFlag = new Option(
  "--seed <number>",
  "the same seed gives the same result",
).argParser(parseNumber);

export function withRecordingFlags(command: Command): Command {
  return command
    .option("--from <position>", "start here: 85%, 120s, 500ms or 2min")
    .option("--until <position>", "stop before here")
    .option("--target <name>", "the behaviour, or a comma list of its columns")
    .option("--columns <list>", "the channels of a table: names, prefix* or first:last")
    .option("--bin <width>", "the bin width of a file that has none, like 50ms", parseDuration)
    .addOption(jsonFlag);
}

export function openOptionsOf(flags: RecordingFlags): OpenOptions {
  return { binSeconds: flags.bin, target: flags.target, columns: flags.columns };
}

/** Opens the part of a recording that the flags select. */
export async function openPart(path: string, flags: RecordingFlags): Promise<Recording> {
  return selectRange(await openRecording(path, openOptionsOf(flags)), flags);
}

/** The same for a recording that a model is to run, whose bin width stands in for a missing one. */
export async function openPartFor(
  model: Model,
  path: string,
  flags: RecordingFlags,
): Promise<Recording> {
  const recording = await openRecording(path, {
    ...openOptionsOf(flags),
    expected: expectedBy(model),
  });
  return selectRange({ ...recording, times: timesOf(recording, model.input.binSeconds) }, flags);
}
