// Brings stretches to the form in which the kernel codes them.
import { clamp, mean, quantile } from "../../../math/statistics.ts";
import type { VoltageInput } from "../../../model/ends.ts";
import { convertSamples } from "../../../runtime/voltage-port.ts";
import type { Stretches } from "../stretches.ts";
import type { Block } from "./coding.ts";

/** Stands for the missing end of a bin, as in the kernel. */
export const ENDLESS = 65536;
/** No sample has these levels, so they mark a channel that did not clip. */
export const NO_FLOOR = -32768;
export const NO_CEILING = 32767;

const MEAN_SAMPLES = 16384;
const MEAN_ROUNDS = 8;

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

/** The mean that the kernel follows, to which no sample adds more than a step. */
export function restingMeanOf(levels: Int16Array, step: number): number {
  const stride = Math.ceil(levels.length / MEAN_SAMPLES) | 1;
  const some = Float64Array.from(
    { length: levels.length / stride },
    (_, at) => levels[at * stride],
  );
  let level = quantile(some, 0.5);
  for (let round = 0; round < MEAN_ROUNDS; round++) {
    const from = level;
    level += mean(some.map((own) => clamp(own - from, -step, step)));
  }
  return Math.round(level);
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
