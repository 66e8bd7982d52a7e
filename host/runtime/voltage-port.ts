// Brings samples of any type to the 16 bits that the front end takes.
import type { VoltageInput } from "../model/ends.ts";

/** The front end takes either end of its range for a rail, and holds the sample before it. */
const RAIL = 32767;
export const MID_SCALE = 32768;

/** Converts `count` samples from `first` on, which start a frame. */
export function convertSamples(
  port: Int16Array,
  samples: ArrayLike<number>,
  first: number,
  count: number,
  { scale, offsets }: Pick<VoltageInput, "scale" | "offsets">,
): void {
  if (scale === 1 && samples instanceof Int16Array) {
    port.set(samples.subarray(first, first + count));
  } else if (scale === 1 && samples instanceof Uint16Array) {
    for (let index = 0; index < count; index++) port[index] = samples[first + index] - MID_SCALE;
  } else {
    for (let index = 0; index < count;) {
      for (let channel = 0; channel < offsets.length; channel++, index++) {
        const level = (samples[first + index] - offsets[channel]) * scale;
        // NaN fails both tests, and so becomes a rail.
        port[index] = level > -RAIL ? (level < RAIL ? Math.floor(level + 0.5) : RAIL) : -MID_SCALE;
      }
    }
  }
}

/** On each channel, the sample that becomes the level 0. */
export function zerosOf(
  samples: ArrayLike<number>,
  { scale, offsets }: Pick<VoltageInput, "scale" | "offsets">,
): readonly number[] {
  if (scale === 1 && samples instanceof Int16Array) return offsets.map(() => 0);
  return scale === 1 && samples instanceof Uint16Array ? offsets.map(() => MID_SCALE) : offsets;
}
