// The stages that a model can have.
import type { Layout } from "../layout.ts";
import type { StageType } from "../stage-type.ts";
import type { CursorOptions } from "./cursor.ts";
import * as table from "./table.ts";

export type StageName = keyof typeof table;

/** A stage before it has tensors: enough to plan its memory. */
export interface StageShape {
  readonly method: StageName;
  /** The sizes, and the integer constants, that its kernel is given. */
  readonly options: object;
}

type Stages = Readonly<Record<StageName, StageType<StageShape["options"]>>>;

/** In the order of their numbers. */
export const STAGES = Object.fromEntries(
  Object.entries(table satisfies Stages).sort(([, one], [, other]) => one.kind - other.kind),
) as unknown as Stages;

/** Those that messages and help give as examples. */
export const EXAMPLES = {
  detector: "threshold",
  sorter: "hmm",
  probeSorter: "comp",
  decoder: "kalman",
  learner: "snn",
} as const satisfies Record<string, StageName>;

export function isStage(name: string): name is StageName {
  return Object.hasOwn(STAGES, name);
}

export function layoutOf(stage: StageShape): Layout {
  return STAGES[stage.method].layout(stage.options);
}

export function cursorOf({ method, options }: StageShape): CursorOptions | undefined {
  return STAGES[method].cursor?.(options);
}

export function takesTargets(stage: StageShape): boolean {
  return Boolean(STAGES[stage.method].learns) && !cursorOf(stage);
}

/** The parts of a build that some stages need. A cursor's code is a part of its own. */
export function codeNamesOf(stages: readonly StageShape[]): string[] {
  return stages.flatMap((stage) => [
    stage.method,
    ...(cursorOf(stage) ? [`${stage.method}cursor`] : []),
  ]);
}
