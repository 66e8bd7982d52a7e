// What differs between the sorters as they learn one group of channels.
import type { Signal } from "../../../math/correlate.ts";
import type { VoltageInput } from "../../../model/ends.ts";
import type { Section } from "../../../model/stages/frontend.ts";
import type { StageName } from "../../../model/stages/index.ts";
import type { Traces } from "../../frontend/band-pass.ts";
import type { Whitened } from "../../frontend/whitening.ts";
import type { Cell } from "./cell.ts";
import type { Sorting } from "./sorting.ts";
import type { Shaper } from "./stage.ts";

export interface Learner {
  /** The kernel that the cells are discovered with. */
  readonly shape: Shaper;
  /** The option of that kernel which sizes its search, for a fit's settings. */
  readonly effortOption: string;
  /** Better cells for a sorting, in the same order. */
  refine(sorting: Sorting): Cell[];
  readonly finish?: Finish;
}

/** A method's own learning, on a group that shares no channel. It has a cell, and each cell has a spike. */
export type Finish = (
  sorting: Sorting,
  task: GroupTask,
  whitened: Whitened,
) => Finished | Promise<Finished>;

export interface Finished {
  readonly sorting: Sorting;
  /** Better ones for the sorting's, in the same order. */
  readonly cells?: readonly Cell[];
  /** What else the method has learned of the group, and of each cell. Only that method reads them. */
  readonly notes?: unknown;
  readonly cellNotes?: readonly unknown[];
}

/** Its filtered signal has been screened for artifacts. */
export interface GroupTask extends Traces {
  /** The name by which a thread finds its learner. */
  readonly sorter: StageName;
  readonly input: VoltageInput;
  readonly highHz: number;
  readonly seed: number;
  /** Whether each waveform's own spikes are wanted. */
  readonly keepsPeaks: boolean;
  readonly channels: readonly number[];
  /** The indices among them of the core. */
  readonly core: readonly number[];
  /** For each channel: the power of two that it was scaled by, and the size of an artifact. */
  readonly gainBits: readonly number[];
  readonly limits: readonly number[];
  /** If it shares channels with other groups: each channel, whitened by itself. */
  readonly singles: readonly Whitened[] | undefined;
  /** If it shares none, and often has bursts of noise: some of those, as they were before they were screened. */
  readonly bursts: Signal | undefined;
  /** If a user has sorted the recording: the peaks of each unit's spikes, in order. */
  readonly listed: readonly (readonly number[])[] | undefined;
  /** The high-pass, then any notches. */
  readonly sections: readonly Section[];
  /** The time of each second of the signal, in the recordings. */
  readonly frameSeconds: readonly number[];
  /** If `raw` has had impulses taken out: as it was. */
  readonly unmended: Signal | undefined;
}
