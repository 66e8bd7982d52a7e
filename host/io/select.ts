import { InputError } from "../model/errors.ts";
import { firstSampleAt } from "./clock.ts";
import { findName } from "./names.ts";
import { DEFAULT_TARGET, type Truth } from "./options.ts";
import { type Recording, type Series, sliceSeries } from "./recording.ts";
import { listOf, quote } from "./wording.ts";

export interface Range {
  readonly from?: string | undefined;
  readonly until?: string | undefined;
}

interface Timeline {
  readonly name: string;
  readonly times: Float64Array | undefined;
  readonly length: number;
}

/** A run of samples. Its length is Infinity when it is not known. */
interface Span {
  readonly name: string;
  readonly sampleRate: number;
  readonly length: number;
}

type Refusal = (problem: string) => InputError;

const DURATION = /^((?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)\s*(ms|s|min|h|d)?$/i;
const UNIT_SECONDS: Readonly<Record<string, number>> = { s: 1, min: 60, h: 3600, d: 86_400 };
const PERCENTAGE = /^(?=\.?\d)(\d*)(?:\.(\d*))?\s*%$/;

/** Times this close count as equal. Float64 resolves a Unix timestamp to 0.24 µs. */
const SLACK_SECONDS = 1e-6;

/** Reads `50ms`, `0.05s`, `2min`, `3h`, `30d` or a bare number of seconds. */
export function parseDuration(text: string): number {
  const seconds = secondsOf(text.trim());
  if (seconds > 0 && Number.isFinite(seconds)) return seconds;
  throw new InputError(`${quote(text)} is not a positive duration. Write it like 0.05 or 50ms.`);
}

/** The bins from `from` up to but not including `until`, with their true times. */
export function selectRange(recording: Recording, range: Range): Recording {
  const { name, times, counts, lfp, targets } = recording;
  const [start, end] = rangeOf({ name, times, length: counts.length }, range);
  return {
    ...recording,
    times: times?.subarray(start, end),
    counts: sliceSeries(counts, start, end),
    ...(lfp && { lfp: sliceSeries(lfp, start, end) }),
    targets: new Map([...targets].map(([key, series]) => [key, sliceSeries(series, start, end)])),
  };
}

export function rangeOf(timeline: Timeline, { from, until }: Range): [start: number, end: number] {
  const start = from === undefined ? 0 : binAt(timeline, "--from", String(from).trim());
  const end =
    until === undefined ? timeline.length : binAt(timeline, "--until", String(until).trim());
  if (start < end) return [start, end];
  throw new InputError(
    `${timeline.name}: none of its ${timeline.length} bins lies from ${from ?? "the start"} until ${until ?? "the end"}. Make --from earlier or --until later.`,
  );
}

/** The same as `rangeOf`, in samples. */
export function sampleRangeOf(span: Span, { from, until }: Range): [start: number, end: number] {
  const start = from === undefined ? 0 : sampleAt(span, "--from", String(from).trim());
  const end = until === undefined ? span.length : sampleAt(span, "--until", String(until).trim());
  if (start < end) return [start, end];
  const samples = Number.isFinite(span.length) ? `${span.length} samples` : "samples";
  throw new InputError(
    `${span.name}: none of its ${samples} lies from ${from ?? "the start"} until ${until ?? "the end"}. Make --from earlier or --until later.`,
  );
}

export function targetOf(
  source: Pick<Truth, "name" | "targets" | "targetProblem">,
  name = DEFAULT_TARGET,
): Series {
  const held = [...source.targets.keys()];
  const series = source.targets.get(held[findName(held, name)]);
  if (series) return series;
  if (source.targetProblem) throw new InputError(source.targetProblem);
  const remedy =
    held.length > 0
      ? `It holds ${listOf(held)}: choose with --target NAME.`
      : "Add an array or header columns of that name, or list the columns with --target a,b.";
  throw new InputError(`${source.name}: there is no target ${quote(name)}. ${remedy}`);
}

/** NaN for text that is no duration. */
function secondsOf(text: string): number {
  const [, amount, unit = "s"] = DURATION.exec(text) ?? [];
  if (unit.toLowerCase() === "ms") return Number(amount) / 1000;
  return Number(amount) * UNIT_SECONDS[unit.toLowerCase()];
}

/** A position in seconds, or the index that it names in a recording of any length. */
type Position = { readonly seconds: number } | { readonly indexIn: (length: number) => number };

function parsePosition(text: string, refuse: Refusal): Position {
  const percentage = PERCENTAGE.exec(text);
  if (percentage) {
    // In integers, because 0.29 × 100 is 28.999… in floats.
    const [, whole, decimals = ""] = percentage;
    const numerator = BigInt(whole + decimals);
    const denominator = 100n * 10n ** BigInt(decimals.length);
    if (numerator > denominator) throw refuse("is past the end. Give at most 100%.");
    return { indexIn: (length) => Number((numerator * BigInt(length)) / denominator) };
  }
  const seconds = secondsOf(text);
  if (!Number.isNaN(seconds) && /[a-z]$/i.test(text)) return { seconds };
  throw refuse("is not a position. Give one with its unit, like 85%, 120s, 500ms or 2min.");
}

function refusalOf(name: string, flag: string, text: string): Refusal {
  return (problem) => new InputError(`${name}: ${flag} ${quote(text)} ${problem}`);
}

function pastTheEnd(seconds: number): string {
  return `is past the end, at ${Number(seconds.toFixed(6))}s. Give an earlier time.`;
}

/** The first bin at or after a position. */
function binAt({ name, times, length }: Timeline, flag: string, text: string): number {
  const refuse = refusalOf(name, flag, text);
  const position = parsePosition(text, refuse);
  if ("indexIn" in position) return position.indexIn(length);

  const { seconds } = position;
  if (!times) throw refuse("needs a bin width, and the file has none. Add --bin, or use 85%.");
  const bin = times.findIndex((time) => time - times[0] >= seconds - SLACK_SECONDS);
  if (bin >= 0) return bin;

  const lastWidth = length > 1 ? times[length - 1] - times[length - 2] : Infinity;
  const duration = times[length - 1] - times[0] + lastWidth;
  if (seconds <= duration + SLACK_SECONDS) return length;
  throw refuse(pastTheEnd(duration));
}

/** The first sample at or after a position. */
function sampleAt({ name, sampleRate, length }: Span, flag: string, text: string): number {
  const refuse = refusalOf(name, flag, text);
  const position = parsePosition(text, refuse);
  if ("indexIn" in position) {
    if (Number.isFinite(length)) return position.indexIn(length);
    throw refuse("needs the recording's length, which is not known. Give a time, like 120s.");
  }
  const sample = firstSampleAt(position.seconds, sampleRate);
  if (sample <= length && Number.isFinite(sample)) return sample;
  throw refuse(pastTheEnd(length / sampleRate));
}
