// Brings stretches to the form in which the kernel codes them.
import type { VoltageInput } from "../../model/ends.ts";
import { convertSamples } from "../../runtime/voltage-port.ts";
import type { Block } from "./coding.ts";
import type { Stretches } from "./stretches.ts";

/** Stands for the missing end of a bin, as in the kernel. */
export const ENDLESS = 65536;
/** No sample has these levels, so they mark a channel that did not clip. */
export const NO_FLOOR = -32768;
export const NO_CEILING = 32767;

/** How the kernel reads a channel. All are in levels of its input. */
export interface Reading {
  readonly step: number;
  readonly baseline: number;
  readonly floor: number;
  readonly ceiling: number;
}

/** A channel's samples as the kernel is given them. */
export function levelsOf(
  samples: ArrayLike<number>,
  { scale, offsets }: VoltageInput,
  channel: number,
): Int16Array {
  const levels = new Int16Array(samples.length);
  convertSamples(levels, samples, 0, samples.length, { scale, offsets: [offsets[channel]] });
  return levels;
}

/** Of one group, whose members' levels are given. Blocks in which nothing moves are left out. */
export function blocksOf(
  { count, length }: Pick<Stretches, "count" | "length">,
  levels: readonly Int16Array[],
  readings: readonly Reading[],
): Block[] {
  const clips = readings.some(({ floor, ceiling }) => floor !== NO_FLOOR || ceiling !== NO_CEILING);
  const blocks: Block[] = [];
  for (let first = 0; first < count * length; first += length) {
    const samples = new Float32Array(levels.length * length);
    const [lows, highs] = clips ? [samples.slice(), samples.slice()] : [samples, samples];
    let moves = false;
    readings.forEach(({ step, baseline, floor, ceiling }, member) => {
      const own = levels[member];
      for (let time = 0, at = member * length; time < length; time++, at++) {
        const level = own[first + time];
        moves ||= level !== own[first];
        samples[at] = (level - baseline) / step;
        lows[at] = level === floor ? -ENDLESS : samples[at];
        highs[at] = level === ceiling ? ENDLESS : samples[at];
      }
    });
    if (moves) blocks.push({ samples, lows, highs });
  }
  return blocks;
}
