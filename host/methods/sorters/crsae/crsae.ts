import type { Stage } from "../../../model/model.ts";
import type { CrsaeOptions } from "../../../model/stages/crsae.ts";
import type { StageShape } from "../../../model/stages/index.ts";
import type { Detector } from "../../method.ts";
import { toggle } from "../../options.ts";
import { codedVariants, coderOf, coderValues } from "../coding/stage.ts";
import { STEPS, codedWindowFor, universalPenalty } from "../coding/window.ts";
import type { AssembledGroup } from "../sorting/assemble.ts";
import { SORTER_OPTIONS, fitSorter } from "../sorting/fit.ts";
import { createSorter } from "../sorting/stage.ts";
import { GREEDY } from "../sorting/tools.ts";
import { type Notes, finishCrsae } from "./finish.ts";

const OPTIONS = {
  ...SORTER_OPTIONS,
  ...STEPS,
  /** crsae: works as hard on silence as on spikes, so that every hop takes the same time. */
  constantCost: toggle("take as long over silence as over spikes"),
};
const learner = { ...GREEDY, finish: finishCrsae };

export const crsae: Detector<typeof OPTIONS> = {
  role: "detector",
  summary: "spike sorter: a sparse auto-encoder, whose cost can be constant",
  options: OPTIONS,
  learner,
  fit(excerpt, context) {
    const { sampleRate } = excerpt.input;
    const isConstant = Boolean(context.constantCost);
    const window = {
      ...codedWindowFor(sampleRate, context.steps),
      ...(isConstant && { burst: 0 }),
    };
    const own = { method: "crsae", options: { isConstant } } as const;
    return fitSorter(excerpt, context, {
      sorter: "crsae",
      learner,
      variants: (groups) => codedVariants(sampleRate, window, groups, own, createCrsae),
    });
  },
};

export function createCrsae(shape: StageShape, groups: readonly AssembledGroup[]): Stage {
  const options = shape.options as CrsaeOptions;
  const coders = groups.map((group) => {
    const usual = universalPenalty(group.cells.length, options.hop + options.lag);
    return coderOf(group, (group.notes as Notes | undefined)?.penalty ?? usual);
  });
  return createSorter(shape, groups, coderValues(options, coders));
}
