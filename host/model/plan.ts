// The bytes that a pipeline needs, known before it runs.
import { type ArenaMap, type StageMap, mapArena } from "./arena-map.ts";
import { formatBytes } from "./bytes.ts";
import { InputError, checkInteger } from "./errors.ts";
import type { Role } from "./layout.ts";
import { type MethodName, STAGES, type StageShape } from "./stages/index.ts";
import { sizeOf } from "./tensor.ts";

const BLOCK_MAX = 65536;
const ARENA_BYTES_MAX = 2 ** 30;

export interface StagePlan {
  readonly method: MethodName;
  /** Bins between an input and the first output that it affects. */
  readonly delay: number;
  /** What never changes, the stage's records included. */
  readonly parameterBytes: number;
  /** What changes and is saved: for a stage that learns, its weights and traces too. */
  readonly stateBytes: number;
  /** Stages share their scratch, so a pipeline needs only the largest. */
  readonly scratchBytes: number;
}

export interface Plan {
  /** The whole arena. The kernels have no other data: no heap, no statics and no stack in memory. */
  readonly ramBytes: number;
  /** The most bins that one call can take. */
  readonly block: number;
  readonly stages: readonly StagePlan[];
  /** The block's buffers, the records that link the stages, and alignment. */
  readonly ioBytes: number;
}

/** Plans a model's memory for blocks of up to `block` bins. */
export function planMemory(
  { stages }: { readonly stages: readonly StageShape[] },
  block = 1,
): Plan {
  checkInteger("--block", block, 1, BLOCK_MAX);
  return summarise(stages, mapArena(stages, block), block);
}

function summarise(shapes: readonly StageShape[], map: ArenaMap, block: number): Plan {
  const stages = map.stages.map((stage, index) => ({
    method: shapes[index].method,
    delay: STAGES[shapes[index].method].delay,
    parameterBytes: stage.recordBytes + bytesIn(stage, "parameters"),
    stateBytes: bytesIn(stage, "state") + bytesIn(stage, "counters"),
    scratchBytes: bytesIn(stage, "scratch"),
  }));
  const own = stages.reduce((sum, stage) => sum + stage.parameterBytes + stage.stateBytes, 0);
  const shared = Math.max(...stages.map((stage) => stage.scratchBytes));
  return { ramBytes: map.bytes, block, stages, ioBytes: map.bytes - own - shared };
}

function bytesIn(stage: StageMap, role: Role): number {
  const slots = [...stage.slots.values()].filter(({ slot }) => slot.role === role);
  return slots.reduce((sum, { slot }) => sum + sizeOf(slot), 0);
}

/** Refuses a plan that is over budget, with each stage's bytes and the given remedy or its own. */
export function checkBudget(plan: Plan, budgetBytes: number, remedy?: string): void {
  const budget = Math.min(budgetBytes, ARENA_BYTES_MAX);
  if (plan.ramBytes <= budget) return;
  const parts = plan.stages.map(
    (stage) =>
      `${stage.method} has ${formatBytes(stage.parameterBytes)} of parameters, ` +
      `${formatBytes(stage.stateBytes)} of state and ${formatBytes(stage.scratchBytes)} of scratch`,
  );
  const hints = plan.stages.map((stage) => STAGES[stage.method].shrinkHint);
  if (plan.block > 1) hints.unshift("use a smaller --block");
  throw new InputError(
    `The pipeline needs ${plan.ramBytes} bytes, over the ${budget === budgetBytes ? "budget" : "limit"} of ${budget}: ` +
      `${parts.join("; ")}; I/O takes ${formatBytes(plan.ioBytes)}. ` +
      (remedy ?? `To shrink it, ${hints.join(", or ")}.`),
  );
}
