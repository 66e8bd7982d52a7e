import { availableParallelism } from "node:os";
import { basename } from "node:path";
import packageJson from "../../package.json" with { type: "json" };
import type { Eeg } from "../io/eeg/eeg.ts";
import type { AnyRecording } from "../io/kinds.ts";
import { DEFAULT_TARGET } from "../io/options.ts";
import type { Recording } from "../io/recording.ts";
import type { Voltage } from "../io/voltage/voltage.ts";
import { parseBytes } from "../model/bytes.ts";
import { type Device, arenaBytesMax, codeBytesOf } from "../model/device.ts";
import { InputError, checkInteger, checkThreads } from "../model/errors.ts";
import type { CountsModel, EegModel, Model, VoltageModel } from "../model/model.ts";
import { EXAMPLES, type StageName } from "../model/stages/index.ts";
import type { Progress } from "../runtime/progress.ts";
import { type Chain, FIT_OFFER, chainOf, checkOptions } from "./chain.ts";
import type { FitContext } from "./context.ts";
import { FAMILIES, checkKind } from "./families.ts";
import type {
  DecoderName,
  EegMethodName,
  MethodName,
  MethodOptions,
  VoltageMethodName,
} from "./index.ts";

export interface FitOptions extends MethodOptions {
  /** The behaviour to decode, "velocity" by default. */
  readonly target?: string;
  /** The bin width of a model of EEG, or of a chain from voltage that has no target to take it from. */
  readonly binSeconds?: number | undefined;
  /** EEG: the channels to use, by name. By default those on the scalp that every recording has. */
  readonly electrodes?: readonly string[];
  /** The most RAM that the running model may need: bytes, or text such as "64KiB". */
  readonly budget?: number | string;
  /** Sizes the model for a device's RAM, flash and speed. `loadDevice` gives one. */
  readonly device?: Device;
  /** The same seed, options and recordings give the same model. It is 0 by default. */
  readonly seed?: number;
  /** The most threads that fit a sorter's groups. It never changes the model. By default one a core, up to 8. */
  readonly threads?: number;
  readonly onProgress?: Progress;
  /**
   * Leaves a decoder without its safeguards.
   * @internal
   */
  readonly isBare?: boolean;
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
  const chain = chainOf(method);
  const context = contextOf(method, options);
  const all = [recordings].flat();
  if (all.length === 0) throw new InputError("A fit needs at least one recording.");
  const family = FAMILIES[chain.takes];
  checkKind(all, { kind: chain.takes }, method);
  checkKind(
    options.pretrain ?? [],
    { kind: family.pretrainsOn },
    "--pretrain",
    "Give recordings of that kind.",
  );

  const model = await chain.fit(all, context);
  const sources = all.map((recording) => ({
    name: basename(recording.name),
    ...family.lengthOf(recording),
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

/** Refuses options that a method does not take. */
export function checkFit({ name, parts }: Chain, options: FitOptions): void {
  checkOptions(FIT_OFFER, name, options);
  if (options.target === undefined || !parts.some((own) => "refusesTarget" in own)) return;
  throw new InputError(
    `${name} models the counts themselves, and takes no --target. Leave it out, or decode the target with another method, like ${EXAMPLES.decoder}.`,
  );
}

export function contextOf(method: MethodName, options: FitOptions): FitContext & MethodOptions {
  const { target = DEFAULT_TARGET, seed = 0, onProgress = () => {} } = options;
  const { threads = Math.min(availableParallelism(), USUAL_THREADS_MAX) } = options;
  const chain = chainOf(method);
  checkFit(chain, options);
  checkInteger("--seed", seed, 0, 2 ** 32 - 1);
  checkThreads(threads);
  return {
    ...options,
    target,
    isTargetGiven: options.target !== undefined,
    budgetBytes: budgetOf(chain, options),
    seed,
    threads,
    upstream: [],
    progress: onProgress,
  };
}

function budgetOf(
  { name, implicit }: Chain,
  { budget, device, cursor }: FitOptions,
): number | undefined {
  const given = budget === undefined ? undefined : parseBytes(budget);
  const stages = [...(name.split("+") as StageName[]), ...implicit].map((method) => ({
    method,
    options: { cursor },
  }));
  return device ? Math.min(given ?? Infinity, arenaBytesMax(device, codeBytesOf(stages))) : given;
}
