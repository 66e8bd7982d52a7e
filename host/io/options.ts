import type { Recording } from "./recording.ts";

/** What a model was fitted on. */
export interface Expected {
  readonly channelNames: readonly string[];
  readonly targetNames: readonly string[];
  readonly target?: string;
  readonly binSeconds?: number;
  readonly lfpNames?: readonly string[] | undefined;
  readonly takesGaps?: boolean | undefined;
  readonly isSigned?: boolean | undefined;
}

export interface OpenOptions {
  /** The bin width, for spike times or a file that gives none. */
  readonly binSeconds?: number | undefined;
  /** A target's name, or a comma list of columns. The result holds it under this same text. */
  readonly target?: string | undefined;
  /** The channels: a comma list of names, `prefix*` patterns and `first:last` ranges. */
  readonly columns?: string | undefined;
  /** Which signal or set of spikes, in a file that has several. */
  readonly signal?: string | undefined;
  /** In hertz, for a file that states none. */
  readonly rate?: number | undefined;
  /** The path of another file that holds the targets. */
  readonly behaviour?: string | undefined;
  /** Lets counts be missing, for a model that takes gaps. Beside LFP they always may be. */
  readonly gaps?: boolean | undefined;
  /** @internal Helps to tell a table's columns apart. */
  readonly expected?: Expected | undefined;
}

/** The part of a recording that scoring needs. */
export type Truth = Pick<Recording, "name" | "binSeconds" | "times" | "targets" | "targetProblem">;

export const DEFAULT_TARGET = "velocity";

export function allowsGaps({ gaps, expected }: OpenOptions): boolean {
  return gaps ?? expected?.takesGaps ?? false;
}
