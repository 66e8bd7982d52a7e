import { availableParallelism } from "node:os";
import { basename } from "node:path";
import packageJson from "../../package.json" with { type: "json" };
import { type Device, arenaBytesMax, codeBytesOf } from "../model/device.ts";
import { parseBytes } from "../model/bytes.ts";
import { InputError, checkInteger, checkThreads } from "../model/errors.ts";
import {
  type CountsModel,
  type EegModel,
  type Model,
  type VoltageModel,
  inputNameOf,
} from "../model/model.ts";
import type { StageName } from "../model/stages/index.ts";
import type { Eeg } from "../io/eeg/eeg.ts";
import { type AnyRecording, kindOf } from "../io/kinds.ts";
import { DEFAULT_TARGET } from "../io/options.ts";
import type { Recording } from "../io/recording.ts";
import type { Voltage } from "../io/voltage/voltage.ts";
import type { Progress } from "../runtime/progress.ts";
import { type Chain, chainOf } from "./chain.ts";
import { fitEeg } from "./eeg/fit.ts";
import { fitDecoder } from "./decoders/fit.ts";
import { fitVoltage } from "./sorters/fit-voltage.ts";
import {
  DETECTORS,
  type DecoderName,
  EEG_DECODERS,
  type EegMethodName,
  type MethodName,
  RESTORERS,
  type VoltageMethodName,
} from "./index.ts";
import type { FitContext, MethodOptions } from "./method.ts";
import { checkNetworkChoices } from "./networks/choices.ts";

export interface FitOptions extends MethodOptions {
  /** The behaviour to decode, "velocity" by default. */
  readonly target?: string;
  /** The bin width of a model of EEG, or of a chain from voltage that has no target to take it from. */
  readonly binSeconds?: number | undefined;
  /** The most RAM that the running model may need: bytes, or text such as "64KiB". */
  readonly budget?: number | string;
  /** Sizes the model for a device's RAM, flash and speed. `loadDevice` gives one. */
  readonly device?: Device;
  /** The same seed, options and recordings give the same model. It is 0 by default. */
  readonly seed?: number;
  /** The most threads that fit a sorter's groups. It never changes the model. By default one a core, up to 8. */
  readonly threads?: number;
  readonly onProgress?: Progress;
}

/** Each holds a group's signal several times over. */
const USUAL_THREADS_MAX = 8;

type Some<Item> = Item | readonly Item[];

/** Fits a decoder to counts, a sorter, a detector, a chain or a restorer to voltage, or a method for EEG. */
export function fit(
  method: DecoderName,
  recordings: Some<Recording>,
  options?: FitOptions,
): Promise<CountsModel>;
export function fit(
  method: VoltageMethodName,
  recordings: Some<Voltage>,
  options?: FitOptions,
): Promise<VoltageModel>;
export function fit(
  method: EegMethodName,
  recordings: Some<Eeg>,
  options?: FitOptions,
): Promise<EegModel>;
export function fit(
  method: MethodName,
  recordings: Some<AnyRecording>,
  options?: FitOptions,
): Promise<Model>;
export async function fit(
  method: MethodName,
  recordings: Some<AnyRecording>,
  options: FitOptions = {},
): Promise<Model> {
  const chain = chainOf(method, options);
  const context = contextOf(method, options);
  const all = [recordings].flat();
  if (all.length === 0) throw new InputError("A fit needs at least one recording.");
  const others = chain.takes === "eeg" ? (options.pretrain ?? []) : [];
  const odd = [...all, ...others].find((recording) => kindOf(recording) !== chain.takes);
  if (odd) throw wrongKind(odd, method, chain.takes);

  const model = await fitChain(chain, all, context);
  const sources = all.map((recording) => ({
    name: basename(recording.name),
    ...("counts" in recording ? { bins: recording.counts.length } : { samples: recording.length }),
  }));
  return {
    ...model,
    provenance: {
      spikelet: packageJson.version,
      recordings: sources,
      seed: context.seed,
      ...model.provenance,
    },
  };
}

export function contextOf(method: MethodName, options: FitOptions): FitContext {
  const { target = DEFAULT_TARGET, seed = 0, onProgress = () => {} } = options;
  const { threads = Math.min(availableParallelism(), USUAL_THREADS_MAX) } = options;
  checkInteger("--seed", seed, 0, 2 ** 32 - 1);
  checkThreads(threads);
  checkNetworkChoices(options);
  return {
    ...options,
    target,
    isTargetGiven: options.target !== undefined,
    budgetBytes: budgetOf(method, options),
    seed,
    threads,
    upstream: [],
    progress: onProgress,
  };
}

function budgetOf(method: MethodName, { budget, device }: FitOptions): number | undefined {
  const given = budget === undefined ? undefined : parseBytes(budget);
  const names = method.split("+") as StageName[];
  if (names[0] in DETECTORS) names.push("frontend", "binner");
  if (names[0] in RESTORERS) names.push("frontend");
  if (names[0] === "psdnorm" || names[0] in EEG_DECODERS) names.push("conditioner");
  const codeBytes = codeBytesOf(names.map((name) => ({ method: name })));
  return device ? Math.min(given ?? Infinity, arenaBytesMax(device, codeBytes)) : given;
}

function fitChain(
  chain: Chain,
  recordings: readonly AnyRecording[],
  context: FitContext,
): Promise<Model> {
  if (chain.takes === "eeg") return fitEeg(chain, recordings as Eeg[], context);
  if (chain.takes === "counts")
    return fitDecoder(chain.decoder, recordings as Recording[], context);
  if ("restorer" in chain) return chain.restorer.fit(recordings as Voltage[], context);
  return fitVoltage(chain.detector, chain.decoder, recordings as Voltage[], context);
}

function wrongKind(recording: AnyRecording, method: string, takes: Chain["takes"]): InputError {
  const remedy = {
    voltage:
      'Give an archive with "signal" and "sample_rate", or a raw file with --dtype, --channels and --rate.',
    counts: `Put a detector first, like threshold+${method} or hmm+${method}.`,
    eeg: "Open it with openEeg.",
  }[takes];
  return new InputError(
    `${recording.name}: it holds ${inputNameOf(kindOf(recording))}, and ${method} takes ${inputNameOf(takes)}. ${remedy}`,
  );
}
