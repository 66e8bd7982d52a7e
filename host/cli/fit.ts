import { type Command, Help, type Option } from "commander";
import { loadDevice } from "../deploy/devices/profile.ts";
import { fitWarnings } from "../deploy/devices/warnings.ts";
import { loadModel } from "../io/files/models.ts";
import { OutputFile, checkDistinct, modelFile } from "../io/files/output-file.ts";
import { type AnyRecording, KINDS } from "../io/kinds.ts";
import { openSortingOf } from "../io/spikes/open.ts";
import type { SpikeTrain } from "../io/spikes/spike-train.ts";
import type { Voltage } from "../io/voltage/voltage.ts";
import { type Chain, FIT_OFFER, chainOf } from "../methods/chain.ts";
import { FAMILIES, fitReport } from "../methods/families.ts";
import { type FitOptions, checkFit, fit } from "../methods/fit.ts";
import { METHODS, type MethodName } from "../methods/index.ts";
import { InputError } from "../model/errors.ts";
import { encodeModel } from "../model/file.ts";
import type { Model } from "../model/model.ts";
import { EXAMPLES } from "../model/stages/index.ts";
import { describeModel, modelJson } from "./describe-model.ts";
import {
  type InputFlags,
  budgetFlag,
  deviceFlag,
  openHeld,
  openPart,
  parseNumber,
  seedFlag,
  withInputFlags,
} from "./flags.ts";
import { type Named, filesIn, ownFlags, readFlags, withMethodFlags } from "./method-flags.ts";
import { formatTable, print, printJson, showProgress, warn } from "./terminal.ts";

interface Flags extends InputFlags, Pick<FitOptions, "budget" | "seed" | "threads"> {
  readonly output: string;
  readonly report?: string;
  readonly device?: string;
}

export function addFit(program: Command): void {
  const command = program
    .command("fit")
    .description("fit a sorter, a decoder, a method for EEG or a chain to recordings")
    .argument(
      "<method>",
      `${Object.keys(METHODS).join(", ")}, or a chain like ${EXAMPLES.sorter}+${EXAMPLES.learner}`,
    )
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
  // Both `fit METHOD --help` and `help fit METHOD` leave the method among the arguments.
  const asked = (): Chain | undefined => {
    const name = (command.args.length > 0 ? command.args : program.args.slice(2))[0];
    return name === undefined || name.startsWith("-") ? undefined : chainOf(name);
  };
  withMethodFlags(withInputFlags(command), FIT_OFFER)
    .configureHelp({ visibleOptions: (own) => visibleFlags(own, asked()) })
    .addHelpText("after", () => methodsHelp(asked()))
    .action(fitCommand);
}

function visibleFlags(command: Command, chain: Chain | undefined): Option[] {
  const common = new Help().visibleOptions(command);
  if (!chain) return common;
  const { idleFlags } = FAMILIES[chain.takes];
  return [
    ...common.filter(({ long = "" }) => !idleFlags.includes(long)),
    ...ownFlags(FIT_OFFER, chain.name.split("+")),
  ];
}

function methodsHelp(chain: Chain | undefined): string {
  const names = chain?.name.split("+") ?? Object.keys(METHODS);
  const table = formatTable(
    names.map((name) => [`  ${name}`, METHODS[name].summary]),
    2,
  );
  return `\nMethods:\n${table}${chain ? "" : "\n\nFor the flags of a method or a chain: spikelet help fit METHOD"}`;
}

async function fitCommand(method: MethodName, paths: string[], flags: Flags): Promise<void> {
  const { target, budget, seed, threads, columns } = flags;
  const chain = chainOf(method);
  const options = { ...readFlags(FIT_OFFER, method, flags), target, budget, seed, threads };
  checkFit(chain, options);
  const named = filesIn(FIT_OFFER, method, flags);
  const sources = [...paths, ...named.flatMap((own) => own.paths)];
  checkDistinct(flags.output, sources);
  if (flags.report !== undefined) checkDistinct(flags.report, [flags.output, ...sources]);
  const file = modelFile(flags.output);
  const page = flags.report === undefined ? undefined : new OutputFile(flags.report);
  const device = flags.device === undefined ? undefined : await loadDevice(flags.device);
  const recordings = await openAll(paths, chain, flags);
  const opened: Record<string, unknown> = {};
  for (const own of named) opened[own.name] = await openNamed(own, chain, flags, recordings[0]);

  const start = performance.now();
  const model = await fit(method, recordings, {
    ...options,
    ...opened,
    device,
    binSeconds: flags.bin,
    electrodes:
      columns === undefined
        ? undefined
        : FAMILIES[chain.takes].electrodesOf?.(recordings[0], columns),
    onProgress: showProgress(`fit ${method}`),
  });
  const seconds = (performance.now() - start) / 1000;
  file.save(encodeModel(model));
  page?.save(await fitReport(model, recordings, showProgress("report")));

  if (flags.json) printJson({ ...modelJson(model), fit_s: seconds });
  else print(`Wrote ${flags.output} in ${seconds.toFixed(1)} s.`, "", describeModel(model));
  for (const warning of fitWarnings(model, device)) warn(warning);
}

async function openAll(
  paths: readonly string[],
  { takes, parts }: Chain,
  flags: Flags,
): Promise<AnyRecording[]> {
  if (flags.behaviour !== undefined && paths.length > 1) {
    throw new InputError(
      "--behaviour belongs to one recording. Give one, or put each one's targets in its archive.",
    );
  }
  const [first] = parts;
  const gaps = first.role === "decoder" && first.takesLfp;
  const recordings = [];
  for (const path of paths)
    recordings.push(await openHeld<Model, AnyRecording>(KINDS[takes], path, { ...flags, gaps }));
  return recordings;
}

/** --from and --until select from the model's own recordings, and not from these. */
async function openNamed(
  { opens, paths }: Named,
  { takes }: Chain,
  { bin, target, columns, signal }: Flags,
  first: AnyRecording,
): Promise<Model | SpikeTrain | AnyRecording[]> {
  if (opens === "model") return loadModel(paths[0]);
  if (opens === "spikes") return openSortingOf(paths[0], first as Voltage);
  const kind = KINDS[FAMILIES[takes].pretrainsOn];
  const recordings = [];
  for (const path of paths)
    recordings.push(
      await openPart<Model, AnyRecording>(kind, path, { bin, target, columns, signal }),
    );
  return recordings;
}
