// A pushed model or patch runs on trial, in memory only. Confirming it is one rename, so whenever the device
// dies it comes back with the old model or the new.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { loadModel } from "../io/files/models.ts";
import { OutputFile } from "../io/files/output-file.ts";
import { channelsOf, columnsOf } from "../model/ends.ts";
import { InputError } from "../model/errors.ts";
import { decodeModel, encodeModel } from "../model/file.ts";
import type { Model } from "../model/model.ts";
import { looksLikePatch } from "../model/patch.ts";
import { budgetProblem, planMemory } from "../model/plan.ts";
import { traceNamesOf } from "../model/sources.ts";
import { isSameWidth } from "../io/clock.ts";
import { listOf } from "../io/wording.ts";
import { applyPatch } from "../runtime/patching.ts";
import { type SteeredPipeline, swapModel } from "../run/control/index.ts";
import type { SteeredVoltage } from "../run/control/voltage.ts";

/** For a device that was given no budget. */
const RAM_BYTES_MAX = 2 ** 26;
const RATE_TOLERANCE = 0.002;
const LEFTOVER = /^pushed-[0-9a-f]{16}\.spikelet$/;

/** Where the model is kept that replaces this one. A device that is started with another ignores it. */
export function replacementPath(folder: string, model: Model): string {
  const digest = createHash("sha256").update(encodeModel(model)).digest("hex").slice(0, 16);
  return join(folder, `pushed-${digest}.spikelet`);
}

export async function loadReplacement(
  path: string,
  onWarning?: (message: string) => void,
): Promise<Model | undefined> {
  if (!existsSync(path)) return undefined;
  onWarning?.(`running the model that the station pushed. To go back, remove ${path}.`);
  return loadModel(path);
}

export class Updates {
  private trial:
    { readonly before: Model; readonly next: Model; readonly timer: NodeJS.Timeout } | undefined;
  /** The model that a restart would bring back. */
  private kept: Model;

  constructor(
    private readonly pipeline: SteeredPipeline,
    private readonly path: string,
    private readonly budgetBytes = RAM_BYTES_MAX,
    private readonly prepare = async (model: Model): Promise<Model> => model,
  ) {
    this.kept = pipeline.save();
  }

  get isOnTrial(): boolean {
    return this.trial !== undefined;
  }

  async begin(file: Uint8Array, seconds: number, onExpiry: () => void): Promise<void> {
    if (this.trial)
      throw new InputError("Another model is on trial. Confirm or revert that first.");
    const before = this.pipeline.save();
    const next = await (looksLikePatch(file) ? this.patch(file) : this.replace(file, before));
    this.trial = { before, next, timer: setTimeout(onExpiry, 1000 * seconds) };
  }

  confirm(): void {
    const { next, timer } = this.current();
    new OutputFile(this.path).save(encodeModel(next));
    this.kept = next;
    clearTimeout(timer);
    this.trial = undefined;
    const folder = dirname(this.path);
    for (const name of readdirSync(folder))
      if (LEFTOVER.test(name) && name !== basename(this.path)) rmSync(join(folder, name));
  }

  async revert(): Promise<void> {
    const { before, timer } = this.current();
    clearTimeout(timer);
    await swapModel(this.pipeline, before);
    this.trial = undefined;
  }

  private async replace(file: Uint8Array, running: Model): Promise<Model> {
    const model = decodeModel(Uint8Array.from(file), "The pushed model");
    checkSameEnds(model, running);
    const problem = budgetProblem(planMemory(model, this.pipeline.plan.block), this.budgetBytes);
    if (problem) throw new InputError(problem);
    await swapModel(this.pipeline, await this.prepare(model));
    return model;
  }

  /** The running model takes it in place, so no sample is lost. */
  private async patch(file: Uint8Array): Promise<Model> {
    const next = await applyPatch(this.kept, file);
    (this.pipeline as SteeredVoltage).patch(file);
    return next;
  }

  private current(): NonNullable<Updates["trial"]> {
    if (this.trial) return this.trial;
    throw new InputError("No model is on trial. Push one first.");
  }
}

/** The stream and its reader stay as they are, so a new model must take and give the same. */
function checkSameEnds(model: Model, running: Model): void {
  const factsOf = ({
    input,
    output,
    stages,
  }: Model): Record<string, readonly string[] | number> => ({
    input: [input.kind],
    "number of channels": [String(channelsOf(input))],
    "list of channels":
      input.kind === "voltage" ? [] : input.kind === "eeg" ? input.channelNames : columnsOf(input),
    output: output.kind === "values" ? output.names : ["spikes"],
    "list of traces": [traceNamesOf({ stages }).join(" and ") || "empty"],
    rate: input.kind === "counts" ? 0 : input.sampleRate,
    window: "windowSeconds" in output ? output.windowSeconds : 0,
    "bin width": { binSeconds: 0, ...input, ...output }.binSeconds,
  });
  const needed = factsOf(running);
  for (const [name, fact] of Object.entries(factsOf(model))) {
    const [own, other] = [fact, needed[name]].map((value) => [value].flat().map(String));
    const isNear =
      name === "rate"
        ? Math.abs(Number(own) / Number(other) - 1) < RATE_TOLERANCE
        : isSameWidth(Number(own), Number(other));
    if (JSON.stringify(own) === JSON.stringify(other) || (typeof fact === "number" && isNear))
      continue;
    throw new InputError(
      `The pushed model's ${name} is ${listOf(own)}, but the device's is ${listOf(other)}.`,
    );
  }
}
