// What goes into any pipeline and what comes out, whether it takes counts, voltage or EEG.
import type { Traces } from "./trace-port.ts";

export interface Block {
  /** Whole frames in the user's units: bins of counts, or samples of every channel. */
  readonly values: ArrayLike<number>;
  /** A row for each bin that starts in the block or, for a model that learns from it, the expected mean. */
  readonly targets?: ArrayLike<number> | undefined;
  /** For a cursor: a row for each of those bins, as `observationIn` reads it. */
  readonly observations?: ArrayLike<number> | undefined;
}

export interface Spike {
  /** Of its largest peak, counted from the first sample that this pipeline was given. */
  readonly sample: number;
  readonly unit: number;
  /** The size of that peak in the recording's units. */
  readonly amplitude: number;
}

/** What a pipeline has decided since the last block. */
export interface Decided {
  readonly spikes: readonly Spike[];
  /** One row after another. */
  readonly values: ArrayLike<number>;
  /** For each row of a window: how many frames the pipeline had been given when it ended. */
  readonly ends?: readonly number[];
  readonly traces?: Traces | undefined;
}

export const NOTHING: Decided = { spikes: [], values: [] };
