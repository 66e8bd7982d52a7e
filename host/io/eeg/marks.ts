// What a window of a recording is, by the marks that cover it.
import { type RecordedEvent, UNBROKEN } from "../formats/holdings.ts";
import { parseCell } from "../csv/cells.ts";
import { clockOfSegments } from "../formats/segments.ts";
import type { Eeg, Mark } from "./eeg.ts";

/** A window has the label that covers this share of it. */
const COVERED_SHARE = 0.75;
/** Of a model that was given no --window. */
export const USUAL_WINDOW_SECONDS = 5;

export function outcomeOf(text: string): number | undefined {
  const value = parseCell(text);
  return Number.isFinite(value) ? value : undefined;
}

/** An event with no duration is a remark, unless none has one. Then each lasts until the next. */
export function marksOf(events: readonly RecordedEvent[]): Mark[] {
  const lasting = events.filter(({ duration }) => duration);
  const sorted = [...(lasting.length > 0 ? lasting : events)].sort(
    (one, other) => one.seconds - other.seconds,
  );
  return sorted.map(({ seconds, duration, label }, at) => ({
    start: seconds,
    end: duration ? seconds + duration : (sorted[at + 1]?.seconds ?? Infinity),
    label: label.trim(),
    outcome: outcomeOf(label.trim()),
  }));
}

/**
 * Gives the value of the window that ends at a time. Marks of one value count together. Where two
 * values cover it, the shorter mark's wins, as a trial's does over its session's.
 */
export function valuesOf<Value>(
  marks: readonly Mark[],
  valueOf: (mark: Mark) => Value | undefined,
  windowSeconds: number,
): (seconds: number) => Value | undefined {
  const known = marks
    .filter((mark) => valueOf(mark) !== undefined)
    .sort((one, other) => one.end - one.start - (other.end - other.start) || 0);
  return (seconds) => {
    const covered = new Map<Value, number>();
    for (const mark of known) {
      const overlap = Math.min(mark.end, seconds) - Math.max(mark.start, seconds - windowSeconds);
      if (overlap <= 0) continue;
      const value = valueOf(mark) as Value;
      const sum = (covered.get(value) ?? 0) + overlap;
      if (sum >= COVERED_SHARE * windowSeconds - 1e-9) return value;
      covered.set(value, sum);
    }
    return undefined;
  };
}

/** Gives the time at which so many of its samples have ended, or undefined if the window spans a pause. */
export function clockOf(
  { start, sampleRate, segments = UNBROKEN }: Eeg,
  windowSamples: number,
): (samples: number) => number | undefined {
  const secondsAt = clockOfSegments(segments, sampleRate);
  return (samples) => {
    const end = start + samples;
    const isBroken = segments.some(
      ({ sample }, at) => at > 0 && sample > end - windowSamples && sample < end,
    );
    return isBroken ? undefined : secondsAt(Math.max(end - 1, 0)) + Math.min(end, 1) / sampleRate;
  };
}
