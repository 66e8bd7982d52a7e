import { basename } from "node:path";
import { InputError } from "../../model/errors.ts";
import type { Samples } from "../../model/samples.ts";
import { EEG_RATE_MAX, EEG_RATE_MIN } from "../limits.ts";
import { type Range, sampleRangeOf } from "../select.ts";
import { framesOfArray } from "../voltage/memory.ts";
import { sliceSamples } from "../voltage/select.ts";
import type { Sampled } from "../voltage/voltage.ts";

export const MICROVOLTS = "uV";

/** What is known of a stretch of a recording. Times are in seconds, by its own clock. */
export interface Mark {
  readonly start: number;
  readonly end: number;
  readonly label?: string | undefined;
  readonly outcome?: number | undefined;
}

/** Signal with named channels and labels. NaN is a missing sample. */
export interface Eeg extends Sampled {
  readonly channelNames: readonly string[];
  /** "uV", or "unknown". */
  readonly unit: string;
  readonly marks: readonly Mark[];
  /** What its outcomes are called, if a table has named them. */
  readonly target?: string | undefined;
  readonly person: string;
  readonly site?: string | undefined;
}

/** Files that are named alike up to the first underscore are one person's. */
export function personOf(path: string): string {
  return basename(path)
    .replace(/\.[^.]*$/, "")
    .split("_")[0];
}

export function checkEegRate(name: string, rate: number): void {
  if (rate >= EEG_RATE_MIN && rate <= EEG_RATE_MAX) return;
  throw new InputError(
    `${name}: EEG has from ${EEG_RATE_MIN} to ${EEG_RATE_MAX} samples a second, not ${rate}. Correct the rate, or choose another --signal.`,
  );
}

export type EegFacts = Pick<Eeg, "sampleRate" | "channelNames"> &
  Partial<Pick<Eeg, "name" | "unit" | "marks" | "target" | "person" | "site">>;

/** EEG from an array that holds it frame after frame, by default in microvolts. */
export function eegOf(values: Samples | readonly number[], facts: EegFacts): Eeg {
  const { name = "the signal", unit = MICROVOLTS, marks = [], person = personOf(name) } = facts;
  checkEegRate(name, facts.sampleRate);
  const frames = framesOfArray(name, values, facts.channelNames.length);
  return { ...facts, name, unit, marks, person, ...frames };
}

/** The part between two positions, such as `85%` or `120s`. */
export function selectEeg(eeg: Eeg, range: Range): Eeg {
  return sliceSamples(eeg, ...sampleRangeOf(eeg, range));
}
