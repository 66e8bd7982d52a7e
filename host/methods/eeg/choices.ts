import type { Norm } from "./usleep/sizes.ts";

/** The options that only the methods for EEG take. */
export interface EegChoices {
  /** The signal behind each output. By default 5 s, or the usual length of a label if that is less. */
  readonly windowSeconds?: number | undefined;
  /** The model's rate in hertz. By default the slowest recording's, divided down to 160 or less. */
  readonly resample?: number;
  /** The labels to tell apart. By default all that are found. */
  readonly classes?: readonly string[];
  /** The channels to use, by name. By default those on the scalp that every recording has. */
  readonly electrodes?: readonly string[];
  /** bandpower, gopsa: each band's edges in hertz. */
  readonly bands?: readonly (readonly number[])[];
  /** usleep: the kind of its normalising layers, "psd" by default. */
  readonly norm?: Norm;
  /** codebrain, tokenizer: the entries in each codebook, 128 by default. */
  readonly codes?: number;
}

/** Every method for EEG takes these, and those that give windows or labels the next. */
export const INPUT_OPTIONS = ["resample", "notch", "reference"] as const;
export const WINDOW_OPTIONS = [...INPUT_OPTIONS, "windowSeconds"] as const;
export const CLASS_OPTIONS = [...WINDOW_OPTIONS, "classes"] as const;
