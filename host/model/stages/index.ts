// The model format's table of methods. assembly/methods.ts gives each the same number.
import type { Layout, StageType } from "../layout.ts";
import { kalman } from "./kalman.ts";
import { snn } from "./snn.ts";
import { wiener } from "./wiener.ts";

const TABLE = { snn, kalman, wiener };

export type MethodName = keyof typeof TABLE;

/** A stage before it has tensors: enough to plan its memory. */
export interface StageShape {
  readonly method: MethodName;
  /** The sizes, and the integer constants, that its kernel is given. */
  readonly options: { readonly channels: number; readonly outputs: number };
}

export const STAGES: Readonly<Record<MethodName, StageType<StageShape["options"]>>> = TABLE;

export function isMethod(name: string): name is MethodName {
  return Object.hasOwn(STAGES, name);
}

export function layoutOf(stage: StageShape): Layout {
  return STAGES[stage.method].layout(stage.options);
}
