// Brings samples of any type to the 16 bits that a front end takes.
import type { VoltageInput } from "../model/ends.ts";
import { InputError } from "../model/errors.ts";
import { GAP } from "../model/ports.ts";

/** The front end takes either end of its range for a rail, and holds the sample before it. */
const RAIL = 32767;
export const MID_SCALE = 32768;

/** Refuses what is not whole frames of samples. */
export function framesIn(samples: ArrayLike<number>, channels: number): number {
  if (samples.constructor.name === "Buffer") {
    throw new InputError(
      "A Buffer holds bytes, not samples. Give a view of it, like an Int16Array.",
    );
  }
  if (samples.length % channels === 0) return samples.length / channels;
  throw new InputError(`${samples.length} samples are not whole frames of ${channels} channels.`);
}

/** For EEG, whose front end reads only steps: the low 16 bits, which may not be those of a gap. */
export function wrapSamples(
  port: Int16Array,
  samples: ArrayLike<number>,
  first: number,
  count: number,
  scale: number,
): void {
  for (let index = 0; index < count; index++) {
    const level = Math.floor(samples[first + index] * scale + 0.5);
    port[index] = Number.isFinite(level) ? Math.max((level << 16) >> 16, GAP + 1) : GAP;
  }
}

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
