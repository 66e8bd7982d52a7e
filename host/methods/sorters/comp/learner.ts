import type { Learner } from "../sorting/learner.ts";
import { ksvd } from "./ksvd.ts";
import { compShape } from "./shape.ts";

/** The sparse coders need their first filters from somewhere, so they too discover cells with this. */
export const compLearner: Learner = { shape: compShape, effortOption: "atoms", refine: ksvd };
