// What differs between the sorters, by a name that can be sent to a thread.
import { ksvd } from "../comp/ksvd.ts";
import { compShape } from "../comp/shape.ts";
import { finishCrsae } from "../crsae/finish.ts";
import type { Basis } from "../deconv/basis.ts";
import { type Tracker, finishDeconv } from "../deconv/finish.ts";
import type { Whitened } from "../../frontend/whitening.ts";
import { type Noise, finishGcsc } from "../gcsc/finish.ts";
import { refineByBaumWelch } from "../hmm/refine.ts";
import { hmmShape } from "../hmm/shape.ts";
import type { Cell } from "./cell.ts";
import type { Learner } from "./discover.ts";
import type { GroupTask } from "./fit-group.ts";
import type { Sorting } from "./sorting.ts";

/** What a sparse coder learns of a group besides its cells. */
export interface Notes {
  /** crsae, gcsc: the weight of the codes' sum, in deviations of the noise. */
  readonly penalty?: number;
  /** deconv. */
  readonly basis?: Basis;
  /** gcsc. */
  readonly noise?: Noise;
}

export interface Finished {
  readonly sorting: Sorting;
  /** Better ones for the sorting's, in the same order. */
  readonly cells?: readonly Cell[];
  readonly notes?: Notes;
  /** deconv: one for each cell. */
  readonly trackers?: readonly Tracker[];
}

/** A method's own learning, on a group that shares no channel. It has a cell, and each cell has a spike. */
export type Finish = (
  sorting: Sorting,
  task: GroupTask,
  whitened: Whitened,
) => Finished | Promise<Finished>;

export type SorterName = "hmm" | "comp" | "deconv" | "crsae" | "gcsc";

const comp = { shape: compShape, refine: ksvd };

/** The sparse coders need their first filters from somewhere, so they discover cells as comp does. */
export const LEARNERS: Readonly<Record<SorterName, Learner & { readonly finish?: Finish }>> = {
  hmm: { shape: hmmShape, refine: refineByBaumWelch },
  comp,
  deconv: { ...comp, finish: finishDeconv },
  crsae: { ...comp, finish: finishCrsae },
  gcsc: { ...comp, finish: finishGcsc },
};
