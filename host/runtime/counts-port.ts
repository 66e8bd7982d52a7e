// From a bin's counts and LFP to the levels that a kernel takes.
import type { CountsInput } from "../model/ends.ts";
import { GAP } from "../model/ports.ts";

const LEVEL_MAX = 32767;

/** Converts some bins, from the value at `start` on. Gives how many counts should have been whole and were not. */
export function convertBins(
  port: Int16Array,
  values: ArrayLike<number>,
  start: number,
  bins: number,
  { channelNames, scale, lfp }: CountsInput,
): number {
  let rounded = 0;
  for (let bin = 0, index = 0; bin < bins; bin++) {
    for (const end = index + channelNames.length; index < end; index++) {
      const scaled = Math.min(values[start + index] * scale, LEVEL_MAX);
      const level = (scaled + 0.5) | 0;
      port[index] = level;
      if (level === scaled) continue;
      if (Number.isNaN(scaled)) port[index] = GAP;
      else if (scale === 1) rounded++;
    }
    for (let channel = 0; lfp && channel < lfp.names.length; channel++, index++)
      port[index] = lfpLevelOf(values[start + index], lfp.offsets[channel], lfp.scales[channel]);
  }
  return rounded;
}

export function lfpLevelOf(value: number, offset: number, scale: number): number {
  if (!Number.isFinite(value)) return GAP;
  return Math.max(-LEVEL_MAX, Math.min(Math.round((value - offset) * scale), LEVEL_MAX));
}
