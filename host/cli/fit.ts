import { type Command, InvalidArgumentError, Option } from "commander";
import { fitReport } from "../decoding/fit-report.ts";
import { assess } from "../devices/assess.ts";
import { loadDevice } from "../devices/profile.ts";
import { OutputFile, checkDistinct } from "../files/output-file.ts";
import { type Chain, chainOf } from "../methods/chain.ts";
import { type FitOptions, fit } from "../methods/fit.ts";
import { METHODS, type MethodName } from "../methods/index.ts";
import type { MethodOptions } from "../methods/method.ts";
import { LAW_NAMES, OBJECTIVES } from "../methods/poglm/design.ts";
import { InputError } from "../model/errors.ts";
import { encodeModel } from "../model/file.ts";
import type { Model } from "../model/model.ts";
import { SCHEMES } from "../model/stages/poglm.ts";
import { VOLTAGE_CHANNELS_MAX } from "../recordings/limits.ts";
import type { Recording } from "../recordings/recording.ts";
import { holdStream } from "../recordings/voltage/memory.ts";
import type { Voltage } from "../recordings/voltage/open.ts";
import { describeModel, modelJson } from "./describe-model.ts";
import {
  type InputFlags,
  budgetFlag,
  deviceFlag,
  openPart,
  openVoltagePart,
  parseNumber,
  seedFlag,
  withInputFlags,
} from "./flags.ts";
import { type RpntPaths, addRpntFlags, openRpntPaths } from "./fit-rpnt.ts";
import { modelFile } from "./streams.ts";
import { formatTable, print, printJson, showProgress, tell } from "./terminal.ts";

/** Below this a decoder is little better than always answering with the mean. */
const USEFUL_R2 = 0.05;

interface Flags extends InputFlags, Omit<FitOptions, "device" | keyof RpntPaths>, RpntPaths {
  readonly output: string;
  readonly report?: string;
  readonly device?: string;
}

export function addFit(program: Command): void {
  const methods = Object.entries(METHODS).map(([name, { summary }]) => [`  ${name}`, summary]);
  const command = program
    .command("fit")
    .description("fit a sorter, a decoder or a chain of both to recordings")
    .argument("<method>", `${Object.keys(METHODS).join(", ")}, or a chain like hmm+snn`)
    .argument("<recordings...>", "files with the same channels")
    .requiredOption("-o, --output <model>", "the model file to write")
    .option("--report <file.html>", "also write a page with the fit's plots")
    .addOption(budgetFlag)
    .addOption(deviceFlag)
    .addOption(seedFlag)
    .option(
      "--threads <count>",
      "for a sorter's groups; by default one a core, up to 8",
      parseNumber,
    );
  withInputFlags(command)
    .optionsGroup("Options of the methods that take voltage:")
    .option("--band <hertz>", "the pass band, like 300,6000", parseNumbers)
    .option("--notch <hertz>", "50, 60 or none; by default where hum is found", (text) =>
      text === "none" ? text : parseNumber(text),
    )
    .addOption(
      new Option("--reference <kind>", "what all channels have subtracted").choices([
        "average",
        "none",
      ]),
    )
    .option("--group <channels>", "those sorted together, like 4 or 0-3/4,6/5,7", parseGroups)
    .option(
      "--steps <count>",
      "deconv, crsae, gcsc, multilayer: of the encoder, on each block",
      parseNumber,
    )
    .option("--constant-cost", "crsae: take as long over silence as over spikes")
    .option("--threshold <deviations>", "threshold: with the spikes' sign, like -4.5", parseNumber)
    .optionsGroup("Options of multilayer:")
    .option("--step <size>", "in the recording's units; by default read from it", parseNumber)
    .option("--layers <1|2>", "of filters", parseNumber)
    .option("--filters <count>", "in each layer of each group", parseNumber)
    .option("--rank <count>", "of the patches that the model takes", parseNumber)
    .optionsGroup("Options of snn:")
    .addOption(
      new Option("--train <way>", "by its own rule, or slower and better through time").choices([
        "local",
        "bptt",
      ]),
    )
    .addOption(new Option("--rule <rule>", "the learning rule").choices(["lean", "paper"]))
    .option("--hidden <cells>", "the two hidden layers, like 256,128", parseNumbers)
    .option("--learning-rate <factor>", "scales the rate of `run --learn`", parseNumber)
    .optionsGroup("Options of fda:")
    .option("--follow-means", "let the input means follow the signal as it runs")
    .optionsGroup("Options of pgplvm:")
    .option("--grid <points>", "of the filter, along each latent", parseNumber)
    .option("--starts <number>", "the first guesses at the path to try", parseNumber)
    .option("--timescale <seconds>", "the latent's time constant; by default learned", parseNumber)
    .optionsGroup("Options of poglm:")
    .addOption(new Option("--scheme <kind>", "of the hidden units' posterior").choices(SCHEMES))
    .addOption(new Option("--law <kind>", "of a hidden count in the fit").choices(LAW_NAMES))
    .addOption(
      new Option(
        "--objective <kind>",
        "prediction with the variational bound, or that alone",
      ).choices(OBJECTIVES),
    )
    .optionsGroup("Options of several decoders:")
    .option("--lags <number>", "the bins of history", parseNumber)
    .option("--passes <number>", "the most passes over the recording", parseNumber)
    .addOption(
      new Option("--size <kind>", "a network for a device, or as in its paper").choices([
        "device",
        "paper",
      ]),
    )
    .option("--width <number>", "the features in a network's layers", parseNumber)
    .option("--depth <number>", "its blocks", parseNumber)
    .option("--heads <number>", "their heads of attention", parseNumber)
    .option("--latents <number>", "the hidden variables to infer", parseNumber)
    .option(
      "--bits <8|32>",
      "the size of a weight; by default 32 if the budget allows",
      parseNumber,
    )
    .option("--spikes-only", "mrine: leave out the LFP")
    .addHelpText("after", `\nMethods:\n${formatTable(methods, 2)}`)
    .action(fitCommand);
  addRpntFlags(command, parseGroups);
}

function parseNumbers(text: string): number[] {
  return text.split(",").map(parseNumber);
}

/** A size, or groups between slashes, each a comma list of channels and ranges. */
function parseGroups(text: string): FitOptions["group"] {
  if (/^\d+$/.test(text)) return Number(text);
  const channelsOf = (range: string): number[] => {
    const [, first, last = first] = /^\s*(\d+)(?:-(\d+))?\s*$/.exec(range) ?? [];
    const length = Number(last) - Number(first) + 1;
    if (length >= 1 && length <= VOLTAGE_CHANNELS_MAX)
      return Array.from({ length }, (_, index) => Number(first) + index);
    throw new InvalidArgumentError("Give a size like 4, or groups like 0-3/4,6/5,7.");
  };
  return text.split("/").map((group) => group.split(",").flatMap(channelsOf));
}

async function fitCommand(method: MethodName, paths: string[], flags: Flags): Promise<void> {
  const chain = chainOf(method, flags as MethodOptions);
  const sources = [...paths, flags.behaviour, flags.base, ...(flags.pretrain ?? [])];
  checkDistinct(flags.output, sources);
  if (flags.report !== undefined) checkDistinct(flags.report, [flags.output, ...sources]);
  const file = modelFile(flags.output);
  const page = flags.report === undefined ? undefined : new OutputFile(flags.report);
  const device = flags.device === undefined ? undefined : await loadDevice(flags.device);
  const recordings = await openAll(paths, chain, flags);
  const { pretrain, base } = await openRpntPaths(flags);

  const start = performance.now();
  const model = await fit(method, recordings, {
    ...flags,
    pretrain,
    base,
    binSeconds: flags.bin,
    device,
    onProgress: showProgress(`fit ${method}`),
  });
  const seconds = (performance.now() - start) / 1000;
  file.save(encodeModel(model));
  page?.save(await fitReport(model, recordings, showProgress("report")));

  if (flags.json) printJson({ ...modelJson(model), fit_s: seconds });
  else print(`Wrote ${flags.output} in ${seconds.toFixed(1)} s.`, "", describeModel(model));
  for (const warning of warningsOf(model)) tell(`warning: ${warning}`);
  const over = device ? (await assess(model, device, { modelled: true })).over : [];
  if (over.length > 0) {
    tell(
      `warning: by a model of ${device?.name}, it is over in ${over.join(", ")}. Check with bench --device, and use fewer channels or a faster device.`,
    );
  }
}

async function openAll(
  paths: readonly string[],
  { detector, restorer, decoder }: Chain,
  flags: Flags,
): Promise<(Recording | Voltage)[]> {
  if (flags.behaviour !== undefined && paths.length > 1) {
    throw new InputError(
      "--behaviour belongs to one recording. Give one, or put each one's targets in its archive.",
    );
  }
  const recordings = [];
  for (const path of paths) {
    recordings.push(
      (detector ?? restorer)
        ? await holdStream(await openVoltagePart(path, flags))
        : await openPart(path, flags, decoder?.takesLfp),
    );
  }
  return recordings;
}

function warningsOf({ provenance }: Model): string[] {
  const { glitches, validation_r2: r2 } = provenance;
  const warnings = [...((provenance.warnings as string[] | undefined) ?? [])];
  if (glitches)
    warnings.push(
      `left out ${glitches} of the target's values as glitches, far outside its usual range.`,
    );
  if (typeof r2 === "number" && r2 < USEFUL_R2) {
    warnings.push(
      `validation R² is only ${r2.toFixed(3)}. Check that the counts and the target are aligned, or give a longer recording or more --passes.`,
    );
  }
  return warnings;
}
