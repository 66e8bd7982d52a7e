import { type Command, Option } from "commander";
import { checkDistinct } from "../files/output-file.ts";
import { type FitOptions, checkMethod, fit } from "../methods/fit.ts";
import { METHODS } from "../methods/index.ts";
import { encodeModel } from "../model/file.ts";
import { describeModel, modelJson } from "./describe-model.ts";
import {
  type RecordingFlags,
  budgetFlag,
  openPart,
  parseNumber,
  seedFlag,
  withRecordingFlags,
} from "./flags.ts";
import { modelFile } from "./streams.ts";
import { formatTable, print, printJson, showProgress, tell } from "./terminal.ts";

/** Below this a decoder is little better than always answering with the mean. */
const USEFUL_R2 = 0.05;

type Flags = RecordingFlags & FitOptions & { readonly output: string };

export function addFit(program: Command): void {
  const methods = Object.entries(METHODS).map(([name, { summary }]) => [`  ${name}`, summary]);
  const command = program
    .command("fit")
    .description("fit a decoder to recordings")
    .argument("<method>", Object.keys(METHODS).join(", "))
    .argument("<recordings...>", ".npz or .csv files with the same channels")
    .requiredOption("-o, --output <model>", "the model file to write")
    .addOption(budgetFlag)
    .addOption(seedFlag);
  withRecordingFlags(command)
    .optionsGroup("Options of snn:")
    .addOption(new Option("--rule <rule>", "the learning rule").choices(["lean", "paper"]))
    .option("--hidden <cells>", "the two hidden layers, like 256,128", (text) =>
      text.split(",").map(parseNumber),
    )
    .option("--passes <number>", "the most passes over the recording", parseNumber)
    .option("--learning-rate <factor>", "scales the rate of `run --learn`", parseNumber)
    .optionsGroup("Options of wiener:")
    .option("--lags <number>", "the bins of history", parseNumber)
    .addHelpText("after", `\nMethods:\n${formatTable(methods, 2)}`)
    .action(fitCommand);
}

async function fitCommand(method: string, paths: string[], flags: Flags): Promise<void> {
  checkMethod(method, flags);
  checkDistinct(flags.output, paths);
  const file = modelFile(flags.output);
  const recordings = [];
  for (const path of paths) recordings.push(await openPart(path, flags));

  const start = performance.now();
  const model = await fit(method, recordings, {
    ...flags,
    onProgress: showProgress(`fit ${method}`),
  });
  const seconds = (performance.now() - start) / 1000;
  file.save(encodeModel(model));

  if (flags.json) printJson({ ...modelJson(model), fit_s: seconds });
  else print(`Wrote ${flags.output} in ${seconds.toFixed(1)} s.`, "", describeModel(model));
  const { glitches, validation_r2: r2 } = model.provenance;
  if (glitches)
    tell(
      `warning: left out ${glitches} of the target's values as glitches, far outside its usual range.`,
    );
  if (typeof r2 === "number" && r2 < USEFUL_R2) {
    tell(
      `warning: validation R² is only ${r2.toFixed(3)}. Check that the counts and the target are aligned, or give a longer recording.`,
    );
  }
}
