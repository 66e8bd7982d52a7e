// What every running model does, whatever it takes and gives.
import { type ArenaMap, mapArena } from "../model/arena-map.ts";
import { parseBytes } from "../model/bytes.ts";
import { diagnose } from "../model/diagnostics.ts";
import { InputError } from "../model/errors.ts";
import {
  type Model,
  type Stage,
  addCounters,
  checkInput,
  countersOf,
  resetCounters,
} from "../model/model.ts";
import { type Plan, budgetProblem, planMemory } from "../model/plan.ts";
import { type DecoderStatus, isReviewed, learningWarnings, statusOf } from "../model/status.ts";
import { validateModel } from "../model/validate.ts";
import { type Block, type Decided, NOTHING } from "./block.ts";
import { GoodStates } from "./good-states.ts";
import {
  type Backend,
  ENGINES,
  type Engine,
  MODE_ADAPT,
  Machine,
  fastestEngine,
} from "./machine.ts";
import { type Observation, type Post, canMask, encodeMask, encodeObservation } from "./posts.ts";

/** An engine in another process, or in threads. `externalEngine` and `threadedEngine` give them. */
export interface ExternalEngine {
  readonly name: Engine | "wasmtime" | "cortex-m4";
  start(model: Model, map: ArenaMap): Promise<Backend>;
}

export interface PipelineOptions {
  /** By default the fastest that runs here. All give the same bits. */
  readonly engine?: Engine | ExternalEngine;
  /** Bins or samples in one call of the kernels. It changes memory and speed, not results. */
  readonly block?: number;
  /** Stops the input means, or the noise levels, from following the signal. */
  readonly frozen?: boolean;
  /** Refuses a plan that needs more than this: bytes, or text such as "64KiB". */
  readonly budget?: number | string;
}

export interface Started {
  /** The model with its counters at zero, so that one that was saved at its largest value counts again. */
  readonly zeroed: Model;
  readonly map: ArenaMap;
  readonly machine: Backend;
  readonly mode: number;
  readonly plan: Plan;
  readonly engine: ExternalEngine["name"];
}

/** `kind` is the input that the caller can give. */
export async function start(
  model: Model,
  options: PipelineOptions,
  kind?: Model["input"]["kind"],
): Promise<Started> {
  const { engine = fastestEngine(), block, frozen, budget } = options;
  const isExternal = typeof engine === "object";
  if (!isExternal && !ENGINES.includes(engine)) {
    throw new InputError(
      `There is no engine "${engine}". Use ${ENGINES.join(" or ")}, or what externalEngine gives.`,
    );
  }
  validateModel(model, "The model");
  if (kind) checkInput(model, kind);
  const plan = planMemory(model, block);
  const problem = budgetProblem(plan, budget === undefined ? Infinity : parseBytes(budget));
  if (problem) throw new InputError(problem);
  const map = mapArena(model.stages, plan.block);
  const zeroed = { ...model, stages: model.stages.map(resetCounters) };
  const machine = await (isExternal
    ? engine.start(zeroed, map)
    : Machine.start(zeroed.stages, map, engine));
  return {
    zeroed,
    map,
    machine,
    mode: frozen ? 0 : MODE_ADAPT,
    plan,
    engine: isExternal ? engine.name : engine,
  };
}

/** What the three classes of pipeline share. A session drives each through `take` and `drain`. */
export abstract class Runner<Kind extends Model> {
  readonly input: Kind["input"];
  readonly output: Kind["output"];
  readonly plan: Plan;
  readonly engine: Started["engine"];
  /** Whether it can learn from targets. */
  readonly learns: boolean;
  protected readonly machine: Backend;
  protected readonly mode: number;
  /** The frames that it has been given, and the rows of values that it has given. */
  protected pushed = 0;
  protected rows = 0;
  private readonly zeroed: Model;
  private readonly goodStates: GoodStates<Kind>;

  protected constructor(
    protected readonly model: Kind,
    { zeroed, map, machine, mode, plan, engine }: Started,
  ) {
    this.input = model.input;
    this.output = model.output;
    this.plan = plan;
    this.engine = engine;
    this.learns = map.targets !== undefined;
    this.machine = machine;
    this.mode = mode;
    this.zeroed = zeroed;
    this.goodStates = new GoodStates(model, () => this.save());
  }

  /** @internal */
  abstract take(block: Block): Decided;

  /** @internal Gives what the end of the input decides. */
  drain(): Decided {
    return NOTHING;
  }

  /** The model as it is now. Loading it, on any engine, continues bit for bit. */
  save(): Kind {
    const { model } = this;
    const stages = this.stages().map((stage, index) => addCounters(stage, model.stages[index]));
    return { ...model, stages };
  }

  /** Tells a model that was fitted with `cursor` what came of its last step. It recalibrates itself unless it is frozen. */
  observe(observation: Observation): void {
    this.post("observation", encodeObservation(this.model, observation));
    this.noteLearning();
  }

  /** From the next step on, the decoder ignores just these channels, which are given by name or by index. */
  mask(channels: Iterable<number | string>): void {
    this.post("mask", encodeMask(this.model, channels));
  }

  /** Which channels its decoder has muted, and whether its learning has gone wrong. */
  status(): DecoderStatus {
    return statusOf(
      canMask(this.model) || isReviewed(this.model)
        ? { ...this.model, stages: this.stages() }
        : this.model,
    );
  }

  /** A state from before its learning went wrong, if it has had one since it was loaded. It is one to two minutes older than the trouble. */
  lastGood(): Kind | undefined {
    return this.goodStates.last;
  }

  /** How often each limit has been reached since the fit, by the stage's name and the counter's. */
  counters(): Record<string, number> {
    return countersOf(this.save());
  }

  /** @internal */
  countersSinceLoad(): Record<string, number> {
    return countersOf({ stages: this.stages() });
  }

  /** What has gone wrong since it was loaded, as far as its counters and its state can tell. */
  warnings(): string[] {
    return this.warningsAbout({ name: "the input" });
  }

  /** @internal */
  warningsAbout({ name, hasOneLabel = false }: { name: string; hasOneLabel?: boolean }): string[] {
    const run = { source: name, frames: this.pushed, outputs: this.rows, hasOneLabel };
    const now = { ...this.model, stages: this.stages() };
    return diagnose(this.zeroed, now, { ...run, isFrozen: this.mode === 0 });
  }

  /** @internal Whether any of those warnings is about its learning. */
  hasLearnedBadly(): boolean {
    return learningWarnings({ ...this.model, stages: this.stages() }, this.rows).some(Boolean);
  }

  /** Stops an external engine's process or threads. Others have nothing to stop. */
  close(): void {
    this.machine.close?.();
  }

  private post(post: Post, words: Int32Array): void {
    if (!this.machine.post) throw new InputError(`This engine takes no ${post}. Use another.`);
    this.machine.post(post, words);
  }

  /** For each block or observation that it may have learned from. */
  protected noteLearning(): void {
    this.goodStates.review(this.rows);
  }

  /** As they are now, with what they have counted since they were loaded. */
  protected stages(): readonly Stage[] {
    return this.model.stages.map(({ method, options }, index) => {
      return { method, options, tensors: this.machine.tensors(index) };
    });
  }
}
