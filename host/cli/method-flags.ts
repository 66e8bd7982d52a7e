// The flags of `fit` that only some methods take.
import { type Command, InvalidArgumentError, Option } from "commander";
import type { FitOptions } from "../methods/fit.ts";
import { SIZES } from "../methods/networks/choices.ts";
import { LAW_NAMES, OBJECTIVES } from "../methods/decoders/poglm/design.ts";
import { NORMS } from "../methods/eeg/usleep/sizes.ts";
import { SCHEMES } from "../model/stages/poglm.ts";
import { VOLTAGE_CHANNELS_MAX } from "../io/limits.ts";
import { splitList } from "../io/names.ts";
import { parseNumber, windowFlag } from "./flags.ts";

export function withMethodFlags(command: Command): Command {
  return command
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
    .option(
      "--converter-step <size>",
      "in the recording's units; by default read from it",
      parseNumber,
    )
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
    .optionsGroup("Options of rpnt:")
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
    .optionsGroup("Options of mrine:")
    .option("--spikes-only", "leave out the LFP")
    .optionsGroup("Options of pgplvm:")
    .option("--grid <points>", "of the filter, along each latent", parseNumber)
    .option("--starts <number>", "the first guesses at the path to try", parseNumber)
    .optionsGroup("Options of poglm:")
    .addOption(new Option("--scheme <kind>", "of the hidden units' posterior").choices(SCHEMES))
    .addOption(new Option("--law <kind>", "of a hidden count in the fit").choices(LAW_NAMES))
    .addOption(
      new Option(
        "--objective <kind>",
        "prediction with the variational bound, or that alone",
      ).choices(OBJECTIVES),
    )
    .optionsGroup("Options of the methods for EEG, which also take --notch and --reference:")
    .addOption(windowFlag)
    .option("--resample <hertz>", "the model's rate; by default the files', up to 160", parseNumber)
    .option("--classes <labels>", "those to tell apart, like rest,task", splitList)
    .option("--bands <hertz>", "bandpower, gopsa: like 8-13,13-30", (text) =>
      splitList(text).map((band) => band.split("-").map(parseNumber)),
    )
    .addOption(new Option("--norm <kind>", "usleep: of its normalising layers").choices(NORMS))
    .option("--codes <number>", "codebrain, tokenizer: in each codebook", parseNumber)
    .optionsGroup("Options of several methods:")
    .option(
      "--pretrain <recordings...>",
      "rpnt, codebrain: learn first from these, which need no labels",
    )
    .option("--pretrain-passes <number>", "the most passes over them", parseNumber)
    .option(
      "--taps <number>",
      "rpnt: the side of attention's kernel; psdnorm, usleep: the filter's length",
      parseNumber,
    )
    .option(
      "--timescale <seconds>",
      "pgplvm: the latent's time constant; psdnorm, usleep: that of following",
      parseNumber,
    )
    .option("--lags <number>", "the bins of history", parseNumber)
    .option("--passes <number>", "the most passes over the recording", parseNumber)
    .addOption(
      new Option("--size <kind>", "a network for a device, or as in its paper").choices(SIZES),
    )
    .option("--width <number>", "the features or filters in each layer", parseNumber)
    .option("--depth <number>", "the blocks or layers", parseNumber)
    .option("--heads <number>", "their heads of attention", parseNumber)
    .option("--latents <number>", "the hidden variables to infer", parseNumber)
    .option(
      "--bits <8|32>",
      "the size of a weight; by default 32 if the budget allows",
      parseNumber,
    );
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
