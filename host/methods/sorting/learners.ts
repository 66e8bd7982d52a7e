// What differs between the sorters, by a name that can be sent to a thread.
import { ksvd } from "../comp/ksvd.ts";
import { compShape } from "../comp/shape.ts";
import { refineByBaumWelch } from "../hmm/refine.ts";
import { hmmShape } from "../hmm/shape.ts";
import type { Learner } from "./discover.ts";

export const LEARNERS = {
  hmm: { shape: hmmShape, refine: refineByBaumWelch },
  comp: { shape: compShape, refine: ksvd },
} satisfies Record<string, Learner>;

export type SorterName = keyof typeof LEARNERS;
