import { type ArenaMap, mapArena } from "../model/arena-map.ts";
import { parseBytes } from "../model/bytes.ts";
import { InputError } from "../model/errors.ts";
import { type Model, type ModelInput, type ModelOutput, countersOf } from "../model/model.ts";
import { type Plan, checkBudget, planMemory } from "../model/plan.ts";
import { OUTPUT_ONE } from "../model/stages/decoder.ts";
import { validateModel } from "../model/validate.ts";
import {
  ENGINES,
  type Engine,
  MISSING,
  MODE_ADAPT,
  MODE_LEARN,
  Machine,
  fastestEngine,
} from "./machine.ts";

export interface PipelineOptions {
  /** By default the fastest that runs here. All give the same bits. */
  readonly engine?: Engine;
  /** Bins in one call of the kernels, 1 by default. It changes memory and speed, not results. */
  readonly block?: number;
  /** Stops the input means from following the signal. */
  readonly frozen?: boolean;
  /** Refuses a plan that needs more than this: bytes, or text such as "64KiB". */
  readonly budget?: number | string;
}

const COUNT_MAX = 32767;
const TARGET_MAX = 2 ** 31 - 1;

/** A running model. It takes counts and gives outputs in the target's own units. */
export class Pipeline {
  readonly input: ModelInput;
  readonly output: ModelOutput;
  private rounded = 0;

  private constructor(
    private readonly model: Model,
    private readonly map: ArenaMap,
    private readonly machine: Machine,
    private readonly mode: number,
    readonly plan: Plan,
    readonly engine: Engine,
  ) {
    this.input = model.input;
    this.output = model.output;
  }

  static async load(model: Model, options: PipelineOptions = {}): Promise<Pipeline> {
    const { engine = fastestEngine(), block, frozen, budget } = options;
    if (!ENGINES.includes(engine)) {
      throw new InputError(`There is no engine "${engine}". Use ${ENGINES.join(" or ")}.`);
    }
    validateModel(model, "The model");
    const plan = planMemory(model, block);
    checkBudget(plan, budget === undefined ? Infinity : parseBytes(budget));
    const map = mapArena(model.stages, plan.block);
    const machine = await Machine.start(model, map, engine);
    return new Pipeline(model, map, machine, frozen ? 0 : MODE_ADAPT, plan, engine);
  }

  /** Whether it can learn from targets. */
  get learns(): boolean {
    return this.map.targets !== undefined;
  }

  /** How many fractional counts it has had to round, having been fitted on whole ones. */
  get roundedCounts(): number {
    return this.rounded;
  }

  /** Decodes one bin. Given a target, it then learns from it; NaN marks a missing value. */
  step(counts: ArrayLike<number>, target?: ArrayLike<number>): Float64Array {
    const channels = this.input.channelNames.length;
    if (counts.length !== channels) {
      throw new InputError(
        `A bin has ${counts.length} counts, but the model takes ${channels} channels.`,
      );
    }
    return this.process(counts, target);
  }

  /** `step` for any number of bins, one after another. Bad input is refused before any is run. */
  process(counts: ArrayLike<number>, targets?: ArrayLike<number>): Float64Array {
    const bins = this.checkBins(counts, targets);
    const results = new Float64Array(bins * this.output.names.length);
    for (let first = 0; first < bins; first += this.plan.block) {
      const frames = Math.min(this.plan.block, bins - first);
      this.pushCounts(counts, first, frames);
      if (targets) this.pushTargets(targets, first, frames);
      this.machine.process(frames, targets ? this.mode | MODE_LEARN : this.mode);
      this.pull(results, first, frames);
    }
    return results;
  }

  /** The model as it is now. Loading it, on any engine, continues bit for bit. */
  save(): Model {
    const stages = this.model.stages.map(({ method, options }, index) => {
      return { method, options, tensors: this.machine.tensors(index) };
    });
    return { ...this.model, stages };
  }

  /** How often each bound has bitten since the fit, by names such as "snn.first.saturated". */
  counters(): Record<string, number> {
    return countersOf(this.save());
  }

  private checkBins(counts: ArrayLike<number>, targets: ArrayLike<number> | undefined): number {
    const channels = this.input.channelNames.length;
    const bins = counts.length / channels;
    if (!Number.isInteger(bins)) {
      throw new InputError(`${counts.length} counts are not whole bins of ${channels} channels.`);
    }
    if (targets && !this.learns) {
      throw new InputError(
        `${this.model.stages[0].method} does not learn. Give it no target, or fit snn.`,
      );
    }
    const expected = bins * this.output.names.length;
    if (targets && targets.length !== expected) {
      throw new InputError(
        `The target has ${targets.length} values, but these bins need ${expected}.`,
      );
    }
    for (let index = 0; index < counts.length; index++) {
      const count = counts[index];
      if (count >= 0 && count < Infinity) continue;
      throw new InputError(
        `Channel ${index % channels} of bin ${Math.floor(index / channels)} has the count ${count}. ` +
          "Counts must be finite and not negative.",
      );
    }
    return bins;
  }

  private pushCounts(counts: ArrayLike<number>, first: number, frames: number): void {
    const { channelNames, scale } = this.input;
    const port = this.machine.input;
    const start = first * channelNames.length;
    for (let index = 0, end = frames * channelNames.length; index < end; index++) {
      const scaled = Math.min(counts[start + index] * scale, COUNT_MAX);
      const level = (scaled + 0.5) | 0;
      port[index] = level;
      if (level !== scaled && scale === 1) this.rounded++;
    }
  }

  private pushTargets(targets: ArrayLike<number>, first: number, frames: number): void {
    const { mean, deviation } = this.output;
    for (let index = 0; index < frames * mean.length; index++) {
      const column = index % mean.length;
      const target = targets[first * mean.length + index];
      const score = Math.round(((target - mean[column]) / deviation[column]) * OUTPUT_ONE);
      this.machine.targets[index] = Number.isFinite(target)
        ? Math.max(-TARGET_MAX, Math.min(score, TARGET_MAX))
        : MISSING;
    }
  }

  private pull(results: Float64Array, first: number, frames: number): void {
    const { mean, deviation } = this.output;
    for (let index = 0; index < frames * mean.length; index++) {
      const column = index % mean.length;
      const score = this.machine.output[index] / OUTPUT_ONE;
      results[first * mean.length + index] = mean[column] + score * deviation[column];
    }
  }
}
