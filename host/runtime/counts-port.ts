// From a bin's counts and LFP to the levels that a kernel takes.
import { type CountsInput, columnsOf } from "../model/ends.ts";
import { InputError } from "../model/errors.ts";
import { GAP } from "../model/ports.ts";

const LEVEL_MAX = 32767;

/**
 * Converts some bins, from the value at `start` on, and refuses a count that the model cannot take.
 * Gives how many counts should have been whole and were not.
 */
export function convertBins(
  port: Int16Array,
  values: ArrayLike<number>,
  start: number,
  bins: number,
  input: CountsInput,
): number {
  const { channelNames, scale, offset = 0, lfp } = input;
  let rounded = 0;
  for (let bin = 0, index = 0; bin < bins; bin++) {
    for (const end = index + channelNames.length; index < end; index++) {
      const scaled = (values[start + index] + offset) * scale;
      const level = scaled & LEVEL_MAX;
      port[index] = level;
      if (level === scaled) continue;
      if (!(scaled >= 0 && scaled < Infinity)) checkCount(values, start + index, input);
      port[index] = Number.isNaN(scaled) ? GAP : Math.max(Math.min(scaled, LEVEL_MAX), 0) + 0.5;
      if (scale === 1 && scaled < LEVEL_MAX) rounded++;
    }
    for (let channel = 0; lfp && channel < lfp.names.length; channel++, index++)
      port[index] = lfpLevelOf(values[start + index], lfp.offsets[channel], lfp.scales[channel]);
  }
  return rounded;
}

export function checkCount(values: ArrayLike<number>, index: number, input: CountsInput): void {
  const count = values[index];
  if (Number.isFinite(count) && (count >= 0 || input.offset !== undefined)) return;
  const width = columnsOf(input).length;
  if (index % width >= input.channelNames.length || (input.takesGaps && Number.isNaN(count)))
    return;
  throw new InputError(
    `Channel ${index % width} of bin ${Math.floor(index / width)} has the count ${count}. ` +
      "Counts must be finite and not negative.",
  );
}

export function lfpLevelOf(value: number, offset: number, scale: number): number {
  if (!Number.isFinite(value)) return GAP;
  return Math.max(-LEVEL_MAX, Math.min(Math.round((value - offset) * scale), LEVEL_MAX));
}
