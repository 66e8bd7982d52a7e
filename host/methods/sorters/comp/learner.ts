import type { CompOptions } from "../../../model/stages/comp.ts";
import type { StageShape } from "../../../model/stages/index.ts";
import { type SorterOptions, mostUnits } from "../../../model/stages/sorter.ts";
import type { Learner } from "../sorting/learner.ts";
import { ksvd } from "./ksvd.ts";

/** The sparse coders need their first filters from somewhere, so they too discover cells with this. */
export const compLearner: Learner = { shape: compShape, effortOption: "atoms", refine: ksvd };

export function compShape(shared: SorterOptions, effort: number): StageShape {
  const atoms = Math.max(Math.round(Math.min(2 * mostUnits(shared) + 2, 12) * effort), 3);
  const options: CompOptions = { ...shared, atoms };
  return { method: "comp", options };
}
