import type { Device } from "../model/device.ts";
import type { StageShape } from "../model/stages/index.ts";
import type { Progress } from "../runtime/progress.ts";
import type { Chosen, Options } from "./options.ts";

/** What every fit is given, with the values of some options. */
export type FitContext<Own = Options> = Chosen<Own> & {
  readonly target: string;
  /** Whether the user named it. */
  readonly isTargetGiven: boolean;
  readonly binSeconds?: number | undefined;
  readonly electrodes?: readonly string[];
  /** Undefined when the user gave none. */
  readonly budgetBytes: number | undefined;
  /** The stages before this one, which share the budget. */
  readonly upstream: readonly StageShape[];
  /** The device to keep up with, and the rate of its voltage. */
  readonly device?: Device;
  readonly sampleRate?: number;
  /** Leaves a decoder without its safeguards. */
  readonly isBare?: boolean;
  /** A sorter goes before the decoder of its base, which has an input for each unit of that and no more. */
  readonly keepsDecoder?: boolean;
  readonly seed: number;
  readonly threads: number;
  readonly progress: Progress;
};

/** The progress of one phase of a fit. `starts` has the share of the whole at which each begins, and then 1. */
export function phaseOf(
  { progress }: FitContext,
  starts: readonly number[],
  index: number,
): Progress {
  return (share, note) =>
    progress(starts[index] + share * (starts[index + 1] - starts[index]), note);
}

/** The progress of one of some equal parts. */
export function partOf(progress: Progress, index: number, count: number): Progress {
  return (share, note) => progress((index + share) / count, note);
}
