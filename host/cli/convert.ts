import { type Command, Option } from "commander";
import { type ConvertOptions, FORMATS, convert } from "../io/convert/convert.ts";
import { RESETS } from "../io/nir/network.ts";
import { parseDuration } from "../io/select.ts";
import { type InputFlags, parseNumber, warned, withInputFlags } from "./flags.ts";
import { print, printJson } from "./terminal.ts";

export function addConvert(program: Command): void {
  const command = program
    .command("convert")
    .description("write a recording, a result or a model in another format")
    .argument(
      "<input>",
      "a recording, the CSV that `run` wrote, a fitted spiking network or a NIR graph",
    )
    .argument("<output>", "ending in .npz, .csv, .nwb, .nir or .spikelet, or a folder for Phy")
    .addOption(
      new Option("--to <format>", "the format, whatever the output's name").choices(FORMATS),
    )
    .option(
      "--recording <file>",
      "the voltage that was sorted, or counts like those that a NIR graph takes",
    )
    .option("--unit <size>", "one step of the samples, like 0.195uV, for a file that does not say")
    .option("--session-start <time>", "for NWB, like 2026-03-01T09:30+01:00");
  withInputFlags(command)
    .optionsGroup("A NIR graph:")
    .option(
      "--step <time>",
      "the step of its time constants; by default snnTorch's 0.1ms",
      parseDuration,
    )
    .addOption(
      new Option("--reset <kind>", "NIR's own, or the reset_mechanism of snnTorch").choices(RESETS),
    )
    .option("--potential", "give the last layer's potentials, and not its spikes")
    .option("--bits <16|32>", "the size of a weight; by default 32", parseNumber)
    .action(convertCommand);
}

async function convertCommand(
  input: string,
  output: string,
  flags: InputFlags & ConvertOptions,
): Promise<void> {
  const converted = warned(await convert(input, output, { ...flags, binSeconds: flags.bin }));
  if (flags.json) printJson({ output, ...converted });
  else print(`Wrote ${output}: ${converted.summary}.`);
}
