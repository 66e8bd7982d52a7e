import { type Command, Option } from "commander";
import { checkTrace } from "../run/trace.ts";
import { loadModel } from "../io/files/models.ts";
import { checkDistinct } from "../io/files/output-file.ts";
import { encodeCheckpoint } from "../model/checkpoint.ts";
import { InputError } from "../model/errors.ts";
import { encodeModel } from "../model/file.ts";
import { type Model, canLearn, methodOf, takesEeg, takesVoltage } from "../model/model.ts";
import { traceNamesOf } from "../model/sources.ts";
import { ENGINES, type Engine } from "../runtime/machine.ts";
import type { ExternalEngine } from "../runtime/runner.ts";
import { Escort } from "./escort.ts";
import {
  budgetFlag,
  engineFlag,
  parseNumber,
  resumeFlag,
  resumeModel,
  withInputFlags,
} from "./flags.ts";
import { keepGarbageSmall } from "./heap.ts";
import { type Job, type Outcome, type RunFlags, countersSince } from "./job.ts";
import { closeLink, reportDelivery, warn, withAgentFlags } from "./link.ts";
import { countsJob } from "./run-counts.ts";
import { eegJob } from "./run-eeg.ts";
import { voltageJob } from "./run-voltage.ts";
import { Sink, modelFile } from "./streams.ts";
import { printJson } from "./terminal.ts";
import { tracesAskedBy } from "./trace-file.ts";

/** A stream that fails after this many outputs was of the right kind, so what it taught is kept. */
const SETTLED_WRITES = 256;

export type Run = (model: string, path: string, flags: RunFlags) => Promise<void>;

/** `external` has the engines that it offers besides the built-in ones. `extend` may add formats of output. */
export function addRun(
  program: Command,
  external: readonly ExternalEngine[] = [],
  extend = (run: Run): Run => run,
): Command {
  const names = [...ENGINES, ...external.map(({ name }) => name)];
  const command = program
    .command("run")
    .description("stream a recording through a model")
    .argument("<model>")
    .argument("<recording>", "a file, or - to answer standard input as it arrives")
    .option(
      "-o, --output <file>",
      "CSV, or by its name .nwb, .npz or a .phy folder; - is standard output",
      "-",
    )
    .option("--lfp <file>", "deconv: also write the signal less its spikes")
    .option("--cleaned <file>", "gcsc: also write the signal less its artifacts")
    .option("--artifacts <file>", "gcsc: also write each sample's chance of being an artifact")
    .option(
      "--learn",
      "follow the units' drift, and learn from each bin's target after predicting it",
    )
    .option(
      "--mean <outcome>",
      "gopsa: calibrate to this expected mean, as a device does",
      parseNumber,
    )
    .option("--frozen", "do not let the input means, noise levels or spectra follow the signal")
    .option(
      "--scale <factor>",
      "the signal's units in one of the model's; for voltage, by default judged by its noise",
      parseNumber,
    )
    .option("--save <model>", "write the model as it ends, to resume from")
    .option("--checkpoint <file>", "write only its state, as a device would")
    .addOption(resumeFlag)
    .option(
      "--block <frames>",
      "bins or samples in one call of the kernels; it never changes the result",
      parseNumber,
    )
    .addOption(new Option(engineFlag.flags, "where it runs; all give the same bits").choices(names))
    .addOption(budgetFlag)
    .option("--realtime", "take a file at the pace at which it was recorded");
  return withAgentFlags(withInputFlags(command)).action(
    (model: string, path: string, flags: RunFlags & { engine?: Engine }) => {
      const engine = external.find(({ name }) => name === String(flags.engine)) ?? flags.engine;
      return extend(runCommand)(model, path, { ...flags, engine });
    },
  );
}

async function runCommand(modelPath: string, path: string, flags: RunFlags): Promise<void> {
  checkPaths(modelPath, path, flags);
  checkFormats(flags);
  keepGarbageSmall();
  const escort = Escort.for(flags);
  const [named, model] = await modelsOf(modelPath, flags, escort);
  if (flags.learn && !canLearn(named)) {
    throw new InputError(
      `${modelPath}: ${methodOf(model)} does not learn. Leave out --learn, or fit snn or a sorter.`,
    );
  }
  for (const name of tracesAskedBy(flags, model))
    checkTrace(name, traceNamesOf(model), `${modelPath}: ${methodOf(model)}`);
  const [saved, checkpoint] = [flags.save, flags.checkpoint].map((file) =>
    file === undefined ? undefined : modelFile(file),
  );
  const keep = (state: Model): void => {
    saved?.save(encodeModel(state));
    checkpoint?.save(encodeCheckpoint(state));
  };
  const sink = new Sink(flags.output);
  let job: Job | undefined;
  let outcome: Outcome;
  try {
    job = await jobOf(model, path, flags, escort);
    outcome = await job.run(sink);
    await escort?.end();
    keep(job.pipeline.save());
    sink.commit();
  } catch (error) {
    await escort?.end();
    if (job && path === "-" && sink.writes > SETTLED_WRITES && (saved ?? checkpoint)) {
      keep(job.pipeline.save());
      warn("the stream failed, and the model was saved as it was before that.");
    }
    await escort?.agent?.close(0);
    job?.pipeline.close();
    throw error;
  } finally {
    sink.discard();
  }

  const { pipeline } = job;
  const counters = countersSince(model, pipeline);
  pipeline.close();
  for (const warning of outcome.warnings) warn(warning);
  const station = escort?.agent && reportDelivery(await closeLink(escort.agent, flags));
  if (flags.json)
    printJson({
      ...outcome.totals,
      engine: pipeline.engine,
      ram_bytes: pipeline.plan.ramBytes,
      counters,
      station,
    });
}

function jobOf(
  model: Model,
  path: string,
  flags: RunFlags,
  escort: Escort | undefined,
): Promise<Job> {
  if (flags.mean !== undefined && !(takesEeg(model) && canLearn(model)))
    throw new InputError(`--mean is an option of gopsa, not of ${methodOf(model)}. Leave it out.`);
  if (takesEeg(model)) return eegJob(model, path, flags, escort);
  return takesVoltage(model)
    ? voltageJob(model, path, flags, escort)
    : countsJob(model, path, flags, escort);
}

/** The model that the user named, and the one to run. */
async function modelsOf(
  path: string,
  flags: RunFlags,
  escort: Escort | undefined,
): Promise<[Model, Model]> {
  const named = await loadModel(path);
  const pushed = await escort?.replacementOf(named);
  const resumed = await resumeModel(pushed ?? named, flags).catch(async (error) => {
    if (!pushed) throw error;
    await resumeModel(named, flags);
    warn(`${flags.resume} is from before the pushed model, which starts afresh.`);
    return pushed;
  });
  return [named, resumed];
}

function outputsOf({ output, lfp, cleaned, artifacts }: RunFlags): string[] {
  return [output, lfp, cleaned, artifacts].filter((path) => path !== undefined);
}

/** Refuses a run that would write over what it reads, or write two things to one place. */
export function checkPaths(modelPath: string, path: string, flags: RunFlags): void {
  const { save, checkpoint, resume, json, behaviour, labels } = flags;
  const sources = [path === "-" ? "/dev/stdin" : path, behaviour, labels];
  const outputs = outputsOf(flags);
  const files = outputs.filter((output) => output !== "-");
  files.forEach((file, at) =>
    checkDistinct(file, [modelPath, ...sources, save, checkpoint, resume, ...files.slice(0, at)]),
  );
  if (save !== undefined) checkDistinct(save, [...sources, checkpoint, resume]);
  if (checkpoint !== undefined) checkDistinct(checkpoint, [modelPath, ...sources]);
  if (json && files.length < outputs.length)
    throw new InputError("--json and the outputs cannot share standard output. Add -o FILE.");
  if (outputs.length - files.length > 1)
    throw new InputError("Two outputs cannot share standard output. Add -o FILE.");
}

function checkFormats(flags: RunFlags): void {
  const output = outputsOf(flags).find((path) => /\.(nwb|npz|phy)$/i.test(path));
  if (output === undefined) return;
  throw new InputError(
    `${output}: this copy writes only CSV, and a signal as bare float32. Write that, and with a full one: spikelet convert OUT.csv ${output}`,
  );
}
