// The flags of `fit` that only rpnt takes, two of which name files.
import type { Command } from "commander";
import { loadModel } from "../files/models.ts";
import type { RpntChoices } from "../methods/rpnt/choices.ts";
import { openRecording } from "../recordings/open.ts";
import type { Recording } from "../recordings/recording.ts";
import { type RecordingFlags, parseNumber, warned } from "./flags.ts";

export interface RpntPaths {
  readonly pretrain?: readonly string[];
  readonly base?: string;
}

export function addRpntFlags(command: Command, parseGroups: (text: string) => unknown): void {
  command
    .optionsGroup("Options of rpnt:")
    .option(
      "--pretrain <recordings...>",
      "learn first from all of these, with any channels and with or without a target",
    )
    .option("--pretrain-passes <number>", "the most passes over them", parseNumber)
    .option("--base <model>", "start from an earlier model of rpnt")
    .option("--unlabelled", "only pretrain: the model gives rates, and can be a --base")
    .option(
      "--sites <channels>",
      "arrays recorded together: how many, or like 0-95/96-191",
      parseGroups,
    )
    .option("--places <positions>", "each site's x and y, like 0,0/4,1.5", (text) =>
      text.split("/").map((place) => place.split(",").map(parseNumber)),
    )
    .option("--taps <number>", "the side of attention's kernel; 1 is plain attention", parseNumber);
}

/** --from and --until select from the model's own recordings, and not from these. */
export async function openRpntPaths(
  flags: RpntPaths & RecordingFlags,
): Promise<Pick<RpntChoices, keyof RpntPaths>> {
  const { bin: binSeconds, target, columns, signal } = flags;
  const pretrain: Recording[] = [];
  for (const path of flags.pretrain ?? [])
    pretrain.push(warned(await openRecording(path, { binSeconds, target, columns, signal })));
  return {
    pretrain: flags.pretrain && pretrain,
    base: flags.base === undefined ? undefined : await loadModel(flags.base),
  };
}
