// What the front end makes of an impulse on one raw sample.
import { normalise, runsOf } from "../../../math/statistics.ts";
import { concatenated, toUnit } from "../../../math/vectors.ts";
import { padded } from "../../../math/wasm.ts";
import type { Section } from "../../../model/stages/frontend.ts";
import { NOISE_ONE } from "../../../model/stages/sorter.ts";
import { addAt } from "../coding/dictionary.ts";
import type { CodedWindow } from "../coding/window.ts";
import { cutOut } from "../interpolation.ts";
import { type Cell, overlapOf } from "../sorting/cell.ts";
import type { GroupTask } from "../sorting/learner.ts";

/** At 10 kHz a narrow spike can match an impulse by 0.8, but its size hardly varies. */
const IMPULSE_LIKENESS = 0.85;
const IMPULSE_SPREAD_SHARE = 0.15;

export interface Responses {
  /** For each channel: what an impulse on it becomes on each, with a norm of 1 in its head. */
  readonly responses: readonly Float64Array[];
  /** Those heads alone. */
  readonly heads: readonly Float64Array[];
  /** For each channel: the size of its response to one step of the kernel's samples, in SDs. */
  readonly gains: readonly number[];
}

/** The samples past the last onset that are weighed, and the start of a response that is matched. */
export function spansOf({ length, lead, hop }: CodedWindow): { covered: number; head: number } {
  const covered = padded(lead);
  return { covered, head: Math.min(length - covered, Math.max(hop, 16)) };
}

export function responsesOf(
  { sections, gainBits }: GroupTask,
  filters: readonly Float64Array[],
  window: CodedWindow,
): Responses {
  const { length } = window;
  const passed = sections.reduce(filtered, new Float64Array(length).fill(1, 0, 1));
  const taps = filters[0].length / filters.length;
  const parts = gainBits.map((bits, member) => {
    const rows = filters.map((filter) => {
      const row = new Float64Array(length + taps);
      runsOf(filter, taps)[member].forEach((tap, at) =>
        addAt(row, taps - 1 - at, passed, (tap * 2 ** bits) / NOISE_ONE),
      );
      return row;
    });
    const firstOf = (count: number): Float64Array =>
      concatenated(rows.map((row) => row.subarray(0, count)));
    const head = firstOf(spansOf(window).head);
    const gain = normalise(head);
    return { head, gain, response: firstOf(length).map((value) => value / gain) };
  });
  return {
    responses: parts.map(({ response }) => response),
    heads: parts.map(({ head }) => head),
    gains: parts.map(({ gain }) => gain),
  };
}

/** By one of the front end's sections. */
function filtered(
  samples: Float64Array,
  { lowGainQ15, bandGainQ15, isNotch }: Section,
): Float64Array {
  let [low, band] = [0, 0];
  return samples.map((sample) => {
    low += (band * lowGainQ15) / 2 ** 15;
    const high = sample - low - band;
    band += (high * bandGainQ15) / 2 ** 15;
    return isNotch ? high + low : high;
  });
}

/** Impulses too small to be suspects are discovered as a cell of their own. Its waveform has `length` samples a channel. */
export function isImpulse(cell: Cell, { responses }: Responses, length: number): boolean {
  if (cell.spread < IMPULSE_SPREAD_SHARE * cell.amplitude) return false;
  return responses.some((response) => {
    const waveform = toUnit(
      cutOut(runsOf(response, response.length / responses.length), 0, length),
    );
    const overlaps = overlapOf(cell, { ...cell, waveform }, length);
    return overlaps.some((overlap) => Math.abs(overlap) > IMPULSE_LIKENESS);
  });
}
