// Brings stretches to the form in which the kernel codes them: 16 bits, with many levels in each step of the converter.
import type { Voltage } from "../../../io/voltage/voltage.ts";
import { clamp, mean, quantile } from "../../../math/statistics.ts";
import type { VoltageInput } from "../../../model/ends.ts";
import { InputError } from "../../../model/errors.ts";
import { MID_SCALE, convertSamples } from "../../../runtime/voltage-port.ts";
import { type Tally, tallyMedian } from "../converter.ts";
import type { Stretches } from "../stretches.ts";
import type { Block } from "./coding.ts";

/** Stands for the missing end of a bin, as in the kernel. */
export const ENDLESS = 65536;
/** No sample has these levels, so they mark a channel that did not clip. */
export const NO_FLOOR = -32768;
export const NO_CEILING = 32767;

const MEAN_SAMPLES = 16384;
const MEAN_ROUNDS = 8;
const STEP_LEVELS_MAX = 256;
const LEVEL_MAX = 32766;
/** A later sample may be this many times further out than any that the fit saw. */
const HEADROOM = 8;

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

export function inputFor(
  { sampleRate, unit }: Voltage,
  { name, isUnsigned }: Stretches,
  tallies: readonly Tally[],
  steps: readonly number[],
): VoltageInput {
  const step = Math.max(...steps);
  const medians = tallies.map(tallyMedian);
  const farthest = (zeros: readonly number[]): number =>
    Math.max(
      ...tallies.map(({ values }, at) =>
        Math.max(zeros[at] - values[0], values[values.length - 1] - zeros[at]),
      ),
    );
  const room = LEVEL_MAX / (HEADROOM * (farthest(medians) / step));
  const levels = clamp(2 ** Math.floor(Math.log2(room)), 1, STEP_LEVELS_MAX);
  // A scale of 1 means 16-bit samples that pass as they are, with no offsets but the type's.
  const scale = (levels === step && levels > 1 ? levels / 2 : levels) / step;
  const offsets = scale === 1 ? medians.map(() => (isUnsigned ? MID_SCALE : 0)) : medians;
  if (farthest(offsets) * scale > MID_SCALE) {
    throw new InputError(
      `${name}: its samples span more than 16 bits, and multilayer restores what a coarse converter gave. There is nothing in it to restore.`,
    );
  }
  return { kind: "voltage", sampleRate, scale, offsets, noise: steps, ...(unit && { unit }) };
}
