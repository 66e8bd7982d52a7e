import type { Command } from "commander";
import { loadModel } from "../io/files/models.ts";
import { OutputFile, checkDistinct, modelFile } from "../io/files/output-file.ts";
import { kindFor } from "../io/kinds.ts";
import { adapt, adapterOf } from "../methods/adapt.ts";
import type { AdaptOptions } from "../methods/adapters.ts";
import { InputError } from "../model/errors.ts";
import { encodeModel } from "../model/file.ts";
import { methodOf } from "../model/model.ts";
import {
  type InputFlags,
  openHeld,
  parseNumber,
  resumeFlag,
  resumeModel,
  seedFlag,
  withInputFlags,
} from "./flags.ts";
import { print, printJson, showProgress } from "./terminal.ts";

interface Flags extends InputFlags, AdaptOptions {
  readonly output: string;
  readonly resume?: string;
  readonly patch?: string;
}

export function addAdapt(program: Command): void {
  const command = program
    .command("adapt")
    .description("recalibrate a model from recordings with no labels")
    .argument("<model>")
    .argument("<recordings...>", "files with the model's channels")
    .requiredOption("-o, --output <model>", "the model file to write")
    .addOption(resumeFlag)
    .addOption(seedFlag);
  withInputFlags(command)
    .optionsGroup("Options of fda:")
    .option("--source-free", "align by the flow's own likelihood, and not by MMD")
    .optionsGroup("Options of gopsa:")
    .option("--mean <outcome>", "the mean that is expected in these recordings", parseNumber)
    .optionsGroup("Options of multilayer:")
    .option("--patch <file>", "also write the change alone, for a running device")
    .action(adaptCommand);
}

async function adaptCommand(modelPath: string, paths: string[], flags: Flags): Promise<void> {
  const { output, patch, resume } = flags;
  checkDistinct(output, [...paths, resume, flags.labels]);
  if (patch !== undefined) checkDistinct(patch, [modelPath, output, ...paths, resume]);
  const model = await resumeModel(await loadModel(modelPath), flags);
  adapterOf(model, flags, modelPath);
  if (patch !== undefined && methodOf(model) !== "multilayer")
    throw new InputError(
      `--patch is an option of multilayer, not of ${methodOf(model)}. Leave it out.`,
    );
  const [file, patchFile] = [
    modelFile(output),
    patch === undefined ? undefined : new OutputFile(patch),
  ];
  const recordings = [];
  for (const path of paths) recordings.push(await openHeld(kindFor(model), path, flags, model));

  const start = performance.now();
  const adapted = await adapt(model, recordings, { ...flags, onProgress: showProgress("adapt") });
  const seconds = (performance.now() - start) / 1000;
  if (adapted.patch) patchFile?.save(adapted.patch);
  file.save(encodeModel(adapted.model));

  const { hasHelped, measure, before, after } = adapted;
  const patchBytes = patchFile && adapted.patch?.length;
  if (flags.json)
    return printJson({
      helped: hasHelped,
      measure,
      before,
      after,
      patch_bytes: patchBytes,
      adapt_s: seconds,
    });
  const change = `${measure} went from ${before.toPrecision(4)} to ${after.toPrecision(4)}`;
  print(
    hasHelped
      ? `Wrote ${output} in ${seconds.toFixed(1)} s: ${change}.`
      : `Adapting did not help: ${change}. So ${output} is the model as it was${patchFile ? ", and there is no patch" : ""}.`,
    ...(patchBytes ? [`Wrote ${patch}: ${patchBytes} bytes.`] : []),
  );
}
