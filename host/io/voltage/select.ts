import { type Range, sampleRangeOf } from "../select.ts";
import type { Voltage } from "./voltage.ts";

/** The part between two positions, such as `85%` or `120s`. */
export function selectVoltage(voltage: Voltage, range: Range): Voltage {
  return sliceSamples(voltage, ...sampleRangeOf(voltage, range));
}

/**
 * The samples from `from` up to but not including `until`, both counted from its `start`.
 * Part of a stream is a stream still: its length stays Infinity, and it ends at `until` or sooner.
 */
export function sliceSamples<Signal extends Pick<Voltage, "start" | "length" | "blocks">>(
  signal: Signal,
  from: number,
  until = Infinity,
): Signal {
  const [start, end] = clampRange(signal.length, from, until);
  return {
    ...signal,
    start: signal.start + start,
    length: Number.isFinite(signal.length) ? end - start : Infinity,
    blocks(from?: number, until?: number) {
      const [first, last] = clampRange(end - start, from, until);
      return signal.blocks(start + first, start + last);
    },
  };
}

/** The whole samples of a range that lie within a length. */
export function clampRange(length: number, from = 0, until = length): [start: number, end: number] {
  const start = Math.min(Math.max(Math.ceil(from), 0), length);
  return [start, Math.min(Math.max(Math.ceil(until), start), length)];
}
