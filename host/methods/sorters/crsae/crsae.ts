import type { Stage } from "../../../model/model.ts";
import type { CrsaeOptions } from "../../../model/stages/crsae.ts";
import type { StageShape } from "../../../model/stages/index.ts";
import { coderOf, coderValues } from "../coding/stage.ts";
import { codedVariants } from "../coding/variants.ts";
import { checkSteps, codedWindowFor, universalPenalty } from "../coding/window.ts";
import type { Detector } from "../../method.ts";
import type { AssembledGroup } from "../sorting/assemble.ts";
import { SORTER_OPTIONS, fitSorter } from "../sorting/fit.ts";
import { type Shaper, createSorter } from "../sorting/stage.ts";

export const crsae: Detector = {
  summary: "spike sorter: a sparse auto-encoder, whose cost can be constant",
  options: [...SORTER_OPTIONS, "steps", "constantCost"],
  fit(excerpt, context) {
    const { sampleRate } = excerpt.input;
    const isConstant = Boolean(context.constantCost);
    checkSteps(context.steps);
    const window = {
      ...codedWindowFor(sampleRate, context.steps),
      ...(isConstant && { burst: 0 }),
    };
    const shaper: Shaper = (shared) => ({ method: "crsae", options: { ...shared, isConstant } });
    return fitSorter(excerpt, context, {
      sorter: "crsae",
      variants: (groups) => codedVariants(sampleRate, window, groups, shaper, createCrsae),
    });
  },
};

export function createCrsae(shape: StageShape, groups: readonly AssembledGroup[]): Stage {
  const options = shape.options as CrsaeOptions;
  const coders = groups.map((group) =>
    coderOf(
      group,
      group.notes?.penalty ?? universalPenalty(group.cells.length, options.hop + options.lag),
    ),
  );
  return createSorter(shape, groups, coderValues(options, coders));
}
