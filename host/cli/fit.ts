import type { Command } from "commander";
import { assess } from "../deploy/benchmarks/assess.ts";
import { heldSeconds } from "../deploy/devices/estimate.ts";
import { loadDevice } from "../deploy/devices/profile.ts";
import { placesOf } from "../io/eeg/channels.ts";
import type { Eeg } from "../io/eeg/eeg.ts";
import { loadModel } from "../io/files/models.ts";
import { OutputFile, checkDistinct, modelFile } from "../io/files/output-file.ts";
import { type AnyRecording, KINDS } from "../io/kinds.ts";
import { pickColumns, splitList } from "../io/names.ts";
import { openRecording } from "../io/open.ts";
import type { Recording } from "../io/recording.ts";
import { type Chain, chainOf } from "../methods/chain.ts";
import { type FitOptions, fit } from "../methods/fit.ts";
import { METHODS, type MethodName } from "../methods/index.ts";
import type { MethodOptions } from "../methods/method.ts";
import { fitReport } from "../methods/report.ts";
import type { Device } from "../model/device.ts";
import { InputError } from "../model/errors.ts";
import { encodeModel } from "../model/file.ts";
import type { Model } from "../model/model.ts";
import { describeModel, modelJson } from "./describe-model.ts";
import {
  type InputFlags,
  budgetFlag,
  deviceFlag,
  openHeld,
  openPart,
  parseNumber,
  seedFlag,
  warned,
  withInputFlags,
} from "./flags.ts";
import { withMethodFlags } from "./method-flags.ts";
import { formatTable, print, printJson, showProgress, tell } from "./terminal.ts";

/** Below this a decoder is little better than always answering with the mean. */
const USEFUL_R2 = 0.05;
const USEFUL_AUROC = 0.6;

interface Flags extends InputFlags, Omit<FitOptions, "device" | "pretrain" | "base"> {
  readonly output: string;
  readonly report?: string;
  readonly device?: string;
  readonly pretrain?: readonly string[];
  readonly base?: string;
  readonly window?: number;
}

export function addFit(program: Command): void {
  const methods = Object.entries(METHODS).map(([name, { summary }]) => [`  ${name}`, summary]);
  const command = program
    .command("fit")
    .description("fit a sorter, a decoder, a method for EEG or a chain to recordings")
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
  withMethodFlags(withInputFlags(command))
    .addHelpText("after", `\nMethods:\n${formatTable(methods, 2)}`)
    .action(fitCommand);
}

async function fitCommand(method: MethodName, paths: string[], flags: Flags): Promise<void> {
  const chain = chainOf(method, { ...flags, windowSeconds: flags.window } as MethodOptions);
  const sources = [...paths, flags.behaviour, flags.labels, flags.base, ...(flags.pretrain ?? [])];
  checkDistinct(flags.output, sources);
  if (flags.report !== undefined) checkDistinct(flags.report, [flags.output, ...sources]);
  const file = modelFile(flags.output);
  const page = flags.report === undefined ? undefined : new OutputFile(flags.report);
  const device = flags.device === undefined ? undefined : await loadDevice(flags.device);
  const recordings = await openAll(paths, chain, flags);
  const pretrain = flags.pretrain && (await openWhole(flags.pretrain, chain, flags));
  const base = flags.base === undefined ? undefined : await loadModel(flags.base);

  const start = performance.now();
  const model = await fit(method, recordings, {
    ...flags,
    pretrain,
    base,
    binSeconds: flags.bin,
    windowSeconds: flags.window,
    electrodes: electrodesOf(recordings[0], flags),
    device,
    onProgress: showProgress(`fit ${method}`),
  });
  const seconds = (performance.now() - start) / 1000;
  file.save(encodeModel(model));
  page?.save(await fitReport(model, recordings, showProgress("report")));

  if (flags.json) printJson({ ...modelJson(model), fit_s: seconds });
  else print(`Wrote ${flags.output} in ${seconds.toFixed(1)} s.`, "", describeModel(model));
  for (const warning of warningsOf(model)) tell(`warning: ${warning}`);
  if (device) await warnOfBudgets(model, device);
}

async function warnOfBudgets(model: Model, device: Device): Promise<void> {
  const { over } = await assess(model, device, { modelled: true });
  const heldMs = 1000 * heldSeconds(model);
  const isHeldTooLong = heldMs >= device.latencyBudgetMs;
  if (isHeldTooLong) {
    const hasTaps = model.stages.some(({ method }) => method === "psdnorm");
    tell(
      `warning: it delays the signal by ${heldMs.toFixed(0)} ms on any processor, and ${device.name} allows a latency of ${device.latencyBudgetMs} ms. ${hasTaps ? "Use fewer --taps, or give" : "Give"} --device a profile that allows more.`,
    );
  }
  const others = over.filter((name) => !(isHeldTooLong && name === "latency_ms"));
  if (others.length > 0) {
    tell(
      `warning: by a model of ${device.name}, it is over in ${others.join(", ")}. Check with bench --device, and use fewer channels or a faster device.`,
    );
  }
}

async function openAll(
  paths: readonly string[],
  chain: Chain,
  flags: Flags,
): Promise<AnyRecording[]> {
  if (flags.behaviour !== undefined && paths.length > 1) {
    throw new InputError(
      "--behaviour belongs to one recording. Give one, or put each one's targets in its archive.",
    );
  }
  const recordings = [];
  const gaps =
    "decoder" in chain && chain.decoder && "takesLfp" in chain.decoder && chain.decoder.takesLfp;
  for (const path of paths)
    recordings.push(
      await openHeld<Model, AnyRecording>(KINDS[chain.takes], path, { ...flags, gaps }),
    );
  return recordings;
}

/** --from and --until select from the model's own recordings, and not from these. */
async function openWhole(
  paths: readonly string[],
  { takes }: Chain,
  flags: Flags,
): Promise<(Recording | Eeg)[]> {
  const { bin: binSeconds, target, columns, signal } = flags;
  const recordings = [];
  for (const path of paths) {
    recordings.push(
      takes === "eeg"
        ? await openPart(KINDS.eeg, path, { signal })
        : warned(await openRecording(path, { binSeconds, target, columns, signal })),
    );
  }
  return recordings;
}

/** --columns picks from the first file of EEG, and the others may spell those channels otherwise. */
function electrodesOf(first: AnyRecording, { columns }: Flags): string[] | undefined {
  if (columns === undefined || !("marks" in first)) return undefined;
  return splitList(columns).flatMap((item) => {
    const isPattern = /[*:]/.test(item);
    const places = isPattern
      ? pickColumns(first.name, first.channelNames, item)
      : placesOf(first, [item], "--columns");
    return places.map((place) => first.channelNames[place]);
  });
}

function warningsOf({ provenance }: Model): string[] {
  const { glitches, validation_r2: r2, validation_auroc: auroc } = provenance;
  const warnings = [...((provenance.warnings as string[] | undefined) ?? [])];
  if (glitches)
    warnings.push(
      `left out ${glitches} of the target's values as glitches, far outside its usual range.`,
    );
  if (typeof r2 === "number" && r2 < USEFUL_R2) {
    warnings.push(
      `validation R² is only ${r2.toFixed(3)}. Check that the signal and the target are aligned, or give more recordings.`,
    );
  }
  if (typeof auroc === "number" && auroc < USEFUL_AUROC)
    warnings.push(
      `validation AUROC is only ${auroc.toFixed(3)}. Check the labels, or give more people.`,
    );
  return warnings;
}
