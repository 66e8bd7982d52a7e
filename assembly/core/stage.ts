// The contract between the pipeline and a stage. docs/abi.md gives the same records in bytes.
import { Matrix } from "./arena";

/** Bits of a call's mode. */
export const enum Mode {
  /** Learn from each frame's target, after predicting that frame. */
  Learn = 1,
  /** Follow the input's statistics, which needs no target. */
  Adapt = 2,
  /** Let a sorter's waveforms follow the spikes that it finds. */
  Follow = 4,
  /** For a fit: a reviewed spike is reported with its misfit in place of its fitted amplitude. */
  Measure = 8,
}

/** A decoder's outputs and targets are standard scores with this many fractional bits. */
export const OUTPUT_BITS = 12;

/** A target that is not known. */
export const MISSING = i32.MIN_VALUE;

/** A count or a sample of LFP that is not known, for a stage that takes gaps. */
export const GAP = -32768;

/**
 * One step of a pipeline. Its kernel reads some frames of `input`, writes frames to `output`, and
 * returns how many. It keeps all that it remembers in its own state, and nothing in scratch.
 */
@unmanaged
export class Stage {
  /** The stage's number in the table of methods. */
  readonly kind: i32;
  /** The method's own record. */
  readonly body: usize;
  /** The types are a decoder's. `ports.ts` has the views that other stages take of their frames. */
  readonly input: Matrix<i16>;
  readonly output: Matrix<i32>;
  /** Shaped like the output, in a stage that learns. */
  readonly targets: Matrix<i32>;
  readonly next: Stage | null;
  /** Only a stage that reads raw samples has this word. It is the front end's output, frame for frame. */
  readonly tap: Matrix<i16>;
}
