import { basename } from "node:path";
import { InputError } from "../../model/errors.ts";
import type { Samples } from "../../model/samples.ts";
import type { Segment } from "../formats/holdings.ts";
import { EEG_RATE_MAX, EEG_RATE_MIN } from "../limits.ts";
import { type Range, sampleRangeOf } from "../select.ts";
import { clampRange, sliceSamples } from "../voltage/select.ts";

export const MICROVOLTS = "uV";

/** What is known of a stretch of a recording. Times are in seconds, by its own clock. */
export interface Mark {
  readonly start: number;
  readonly end: number;
  readonly label?: string | undefined;
  readonly outcome?: number | undefined;
}

/** Signal with named channels and labels. It is read a block at a time, so its length costs no memory. */
export interface Eeg {
  /** What messages call it: usually its path. */
  readonly name: string;
  /** In hertz. */
  readonly sampleRate: number;
  readonly channelNames: readonly string[];
  /** "uV", or "unknown". */
  readonly unit: string;
  /** The index, in the whole recording, of its first sample. It is 0 unless a part was selected. */
  readonly start: number;
  /** Samples on each channel. Infinity for a stream, which can be read only once. */
  readonly length: number;
  /** The times of the whole recording's stretches, if it has pauses or starts after 0 s. */
  readonly segments?: readonly Segment[] | undefined;
  readonly marks: readonly Mark[];
  /** What its outcomes are called, if a table has named them. */
  readonly target?: string | undefined;
  readonly person: string;
  readonly site?: string | undefined;
  /** What was odd about its file. */
  readonly warnings?: readonly string[] | undefined;
  /** As for `Voltage`. NaN is a missing sample. */
  blocks(from?: number, until?: number): AsyncIterable<Samples>;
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
  const samples = "subarray" in values ? values : Float64Array.from(values);
  const { name = "the signal", unit = MICROVOLTS, marks = [], person = personOf(name) } = facts;
  const channels = facts.channelNames.length;
  const length = samples.length / channels;
  checkEegRate(name, facts.sampleRate);
  if (!(Number.isInteger(length) && length > 0)) {
    throw new InputError(
      `${name}: its ${samples.length} values do not make whole frames of ${channels}. Give every channel the same number of samples, at least one.`,
    );
  }
  async function* blocks(from?: number, until?: number): AsyncGenerator<Samples> {
    const [start, end] = clampRange(length, from, until);
    yield samples.subarray(start * channels, end * channels);
  }
  return { ...facts, name, unit, marks, person, start: 0, length, blocks };
}

/** The part between two positions, such as `85%` or `120s`. */
export function selectEeg(eeg: Eeg, range: Range): Eeg {
  return sliceSamples(eeg, ...sampleRangeOf(eeg, range));
}
