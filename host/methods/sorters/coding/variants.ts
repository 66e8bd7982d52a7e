// A sparse coder with its waveforms' tails, and without.
import type { Stage } from "../../../model/model.ts";
import type { StageShape } from "../../../model/stages/index.ts";
import type { AssembledGroup } from "../sorting/assemble.ts";
import { type Variant, cutTo } from "../sorting/shrink.ts";
import { type Shaper, shapeOf } from "../sorting/stage.ts";
import { windowFor } from "../sorting/window.ts";
import type { CodedWindow } from "./window.ts";

export function codedVariants(
  sampleRate: number,
  coded: CodedWindow,
  groups: readonly AssembledGroup[],
  shaper: Shaper,
  create: (shape: StageShape, groups: readonly AssembledGroup[]) => Stage,
): Variant[] {
  const full = windowFor(sampleRate);
  return [coded.tail, 0].map((tail) => {
    const window = { ...coded, tail };
    const shape = shapeOf(shaper, window, groups);
    const build = (): ReturnType<Variant["build"]> => {
      const cut = cutTo(groups, full, window);
      const sizes = { length: window.length, steps: window.steps };
      return { stages: [create(shape, cut)], groups: cut, sizes };
    };
    return { shapes: [shape], build };
  });
}
