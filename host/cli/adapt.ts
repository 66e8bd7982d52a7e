import { type Command, Help } from "commander";
import { loadModel } from "../io/files/models.ts";
import { OutputFile, checkDistinct, modelFile } from "../io/files/output-file.ts";
import { kindFor } from "../io/kinds.ts";
import { ADAPT_OFFER, adapt, adapterOf } from "../methods/adapt.ts";
import { strayOption } from "../methods/chain.ts";
import { encodeModel } from "../model/file.ts";
import { methodOf } from "../model/model.ts";
import { takesPatches } from "../model/patch.ts";
import { stagesThat } from "../model/sources.ts";
import {
  type InputFlags,
  openHeld,
  resumeFlag,
  resumeModel,
  seedFlag,
  withInputFlags,
} from "./flags.ts";
import { ownFlags, readFlags, withMethodFlags } from "./method-flags.ts";
import { print, printJson, showProgress } from "./terminal.ts";

const PATCHED = stagesThat((stage) => stage.takesPatches);

interface Flags extends InputFlags {
  readonly seed?: number;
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
    .option("--patch <file>", `${PATCHED}: also write the change alone, for a running device`)
    .addOption(resumeFlag)
    .addOption(seedFlag);
  withMethodFlags(withInputFlags(command), ADAPT_OFFER)
    .configureHelp({
      visibleOptions: (own) => [...new Help().visibleOptions(own), ...ownFlags(ADAPT_OFFER)],
    })
    .action(adaptCommand);
}

async function adaptCommand(modelPath: string, paths: string[], flags: Flags): Promise<void> {
  const { output, patch } = flags;
  checkDistinct(output, paths);
  if (patch !== undefined) checkDistinct(patch, [modelPath, output, ...paths]);
  const model = await resumeModel(await loadModel(modelPath), flags);
  const chosen = readFlags(ADAPT_OFFER, methodOf(model), flags);
  adapterOf(model, chosen, modelPath);
  if (patch !== undefined && !takesPatches(model))
    throw strayOption("--patch", PATCHED, methodOf(model));
  const [file, patchFile] = [
    modelFile(output),
    patch === undefined ? undefined : new OutputFile(patch),
  ];
  const recordings = [];
  for (const path of paths) recordings.push(await openHeld(kindFor(model), path, flags, model));

  const start = performance.now();
  const adapted = await adapt(model, recordings, {
    ...chosen,
    seed: flags.seed,
    onProgress: showProgress("adapt"),
  });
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
