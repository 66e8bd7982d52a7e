// The flags that several commands share, so that one idea has one name.
import { type Command, InvalidArgumentError, Option } from "commander";
import { expectedBy, timesOf } from "../run/decode.ts";
import { restoreCheckpoint } from "../model/checkpoint.ts";
import { InputError } from "../model/errors.ts";
import type { CountsModel, Model, VoltageModel } from "../model/model.ts";
import { readWhole } from "../io/file.ts";
import { type OpenOptions, openRecording } from "../io/open.ts";
import type { Recording } from "../io/recording.ts";
import { type Range, parseDuration, selectRange } from "../io/select.ts";
import {
  type Voltage,
  type VoltageOptions,
  openVoltage,
  selectVoltage,
} from "../io/voltage/open.ts";
import { ENGINES } from "../runtime/machine.ts";
import { tell } from "./terminal.ts";

const VOLTAGE_FLAGS = ["dtype", "channels", "probe"] as const;

export interface RecordingFlags extends Range {
  readonly bin?: number;
  readonly target?: string;
  readonly columns?: string;
  readonly signal?: string;
  readonly rate?: number;
  readonly behaviour?: string;
  readonly labels?: string;
  readonly json?: boolean;
}

export type InputFlags = RecordingFlags & Pick<VoltageOptions, (typeof VOLTAGE_FLAGS)[number]>;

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
export const resumeFlag = new Option(
  "--resume <checkpoint>",
  "start the model from a checkpoint, such as a device's",
);
export const budgetFlag = new Option(
  "--budget <size>",
  "the most RAM that the model may need, like 64KiB",
);
export const deviceFlag = new Option(
  "--device <name>",
  "a profile: nrf52840, stm32h7, pi-zero-2w, pi-4, implant-10mw, or a .json file",
);
export const windowFlag = new Option(
  "--window <length>",
  "EEG: the signal behind each output, like 5s",
).argParser(parseDuration);
export const seedFlag = new Option(
  "--seed <number>",
  "the same seed gives the same result",
).argParser(parseNumber);

export async function resumeModel(
  model: Model,
  { resume }: { readonly resume?: string },
): Promise<Model> {
  return resume === undefined ? model : restoreCheckpoint(model, await readWhole(resume), resume);
}

export function withRecordingFlags(command: Command): Command {
  return command
    .option("--from <position>", "start here: 85%, 120s, 500ms or 2min")
    .option("--until <position>", "stop before here")
    .option("--target <name>", "the behaviour, a comma list of its columns, or POSITION:velocity")
    .option("--signal <name>", "which signal or spikes, in a file that has several")
    .option("--columns <list>", "the channels: names, prefix* or first:last")
    .option(
      "--bin <width>",
      "the bin width, for spike times or a file that has none, like 50ms",
      parseDuration,
    )
    .option("--rate <hertz>", "the sample rate, for a file that states none", parseNumber)
    .option("--behaviour <file>", "another file that holds the targets")
    .option("--labels <table>", "EEG: each file's person, site, labels or outcome")
    .addOption(jsonFlag);
}

/** For a command that takes counts or voltage. */
export function withInputFlags(command: Command): Command {
  return withRecordingFlags(command)
    .optionsGroup("Raw voltage:")
    .option("--dtype <type>", "the type of a sample in a file with no header, like int16")
    .option("--channels <number>", "the samples in each of its frames", parseNumber)
    .option("--probe <file>", "the positions of its contacts, as probeinterface JSON");
}

export function openOptionsOf(flags: RecordingFlags): OpenOptions {
  if (flags.labels !== undefined)
    throw new InputError("--labels is for EEG. For spikes, give the targets with --behaviour.");
  const { bin: binSeconds, target, columns, signal, rate, behaviour } = flags;
  return { binSeconds, target, columns, signal, rate, behaviour };
}

/** Opens the part of a recording that the flags select. */
export async function openPart(path: string, flags: InputFlags, gaps = false): Promise<Recording> {
  checkCountsFlags(path, flags);
  return selectRange(warned(await openRecording(path, { ...openOptionsOf(flags), gaps })), flags);
}

/** The same for a recording that a model is to run, whose bin width stands in for a missing one. */
export async function openPartFor(
  model: CountsModel,
  path: string,
  flags: InputFlags,
): Promise<Recording> {
  checkCountsFlags(path, flags);
  const recording = await openRecording(path, {
    ...openOptionsOf(flags),
    expected: expectedBy(model),
  });
  return selectRange(
    { ...warned(recording), times: timesOf(recording, model.input.binSeconds) },
    flags,
  );
}

/** A model with a decoder has its targets put in its own bins. */
export function voltageOptionsOf(flags: InputFlags, model?: VoltageModel): VoltageOptions {
  const { dtype, channels, rate, target, bin, probe } = flags;
  // Bare samples have a model's channels and rate, unless the flags say otherwise.
  const known = dtype === undefined ? undefined : model?.input;
  const options = {
    ...openOptionsOf(flags),
    probe,
    dtype,
    channels: channels ?? known?.offsets.length,
    rate: rate ?? known?.sampleRate,
  };
  if (model?.output.kind !== "values") return options;
  const { binSeconds, names } = model.output;
  return {
    ...options,
    binSeconds: bin ?? binSeconds,
    target: target ?? model.output.target,
    expected: { channelNames: [], targetNames: names },
  };
}

export async function openVoltagePart(
  path: string,
  flags: InputFlags,
  model?: VoltageModel,
): Promise<Voltage> {
  return selectVoltage(warned(await openVoltage(path, voltageOptionsOf(flags, model))), flags);
}

/** Tells what was odd about a file. */
export function warned<Opened extends { readonly warnings?: readonly string[] }>(
  opened: Opened,
): Opened {
  for (const warning of opened.warnings ?? []) tell(`warning: ${warning}`);
  return opened;
}

export function checkCountsFlags(path: string, flags: InputFlags): void {
  const stray = VOLTAGE_FLAGS.find((flag) => flags[flag] !== undefined);
  if (stray === undefined) return;
  throw new InputError(
    `${path}: --${stray} is for raw voltage, and this method takes binned counts. Leave it out, or put a detector first, like "fit threshold+kalman".`,
  );
}
