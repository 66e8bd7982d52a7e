// What every running model does, whatever it takes and gives.
import { type ArenaMap, mapArena } from "../model/arena-map.ts";
import { parseBytes } from "../model/bytes.ts";
import { InputError } from "../model/errors.ts";
import { type Model, countersOf } from "../model/model.ts";
import { type Plan, budgetProblem, planMemory } from "../model/plan.ts";
import { validateModel } from "../model/validate.ts";
import {
  type Backend,
  ENGINES,
  type Engine,
  MODE_ADAPT,
  Machine,
  fastestEngine,
} from "./machine.ts";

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
  readonly map: ArenaMap;
  readonly machine: Backend;
  readonly mode: number;
  readonly plan: Plan;
  readonly engine: ExternalEngine["name"];
}

export async function start(model: Model, options: PipelineOptions): Promise<Started> {
  const { engine = fastestEngine(), block, frozen, budget } = options;
  const isExternal = typeof engine === "object";
  if (!isExternal && !ENGINES.includes(engine)) {
    throw new InputError(
      `There is no engine "${engine}". Use ${ENGINES.join(" or ")}, or what externalEngine gives.`,
    );
  }
  validateModel(model, "The model");
  const plan = planMemory(model, block);
  const problem = budgetProblem(plan, budget === undefined ? Infinity : parseBytes(budget));
  if (problem) throw new InputError(problem);
  const map = mapArena(model.stages, plan.block);
  const machine = await (isExternal
    ? engine.start(model, map)
    : Machine.start(model.stages, map, engine));
  return {
    map,
    machine,
    mode: frozen ? 0 : MODE_ADAPT,
    plan,
    engine: isExternal ? engine.name : engine,
  };
}

export abstract class Runner<Kind extends Model> {
  readonly input: Kind["input"];
  readonly output: Kind["output"];
  readonly plan: Plan;
  readonly engine: Started["engine"];
  /** Whether it can learn from targets. */
  readonly learns: boolean;
  protected readonly machine: Backend;

  protected constructor(
    protected readonly model: Kind,
    { map, machine, plan, engine }: Started,
  ) {
    this.input = model.input;
    this.output = model.output;
    this.plan = plan;
    this.engine = engine;
    this.learns = map.targets !== undefined;
    this.machine = machine;
  }

  /** The model as it is now. Loading it, on any engine, continues bit for bit. */
  save(): Kind {
    const stages = this.model.stages.map(({ method, options }, index) => {
      return { method, options, tensors: this.machine.tensors(index) };
    });
    return { ...this.model, stages };
  }

  /** How often each bound has bitten since the fit, by names such as "snn.first.saturated". */
  counters(): Record<string, number> {
    return countersOf(this.save());
  }

  /** Stops an external engine's process or threads. Others have nothing to stop. */
  close(): void {
    this.machine.close?.();
  }
}
