// The stretches of some recordings that a fit looks at, each as long as a block.
import type { Voltage } from "../../io/voltage/voltage.ts";
import { InputError } from "../../model/errors.ts";
import { checkLengths, checkSameLayout, lengthOf } from "../frontend/survey.ts";

export const STRETCHES_MAX = 2048;
const STRETCHES_MIN = 16;
/** Of all channels together. */
const VALUES_MAX = 2 ** 25;
/** Stretches are read in runs, so that a long file is not read from end to end. */
const RUN_STRETCHES = 32;

export interface Stretches {
  /** The recordings' names. */
  readonly name: string;
  readonly length: number;
  readonly count: number;
  /** For each channel, its stretches end to end. A missing sample repeats the one before. */
  readonly channels: readonly Float32Array[];
  readonly isUnsigned: boolean;
}

/** At most `most` of them, spread over all the recordings. */
export async function readStretches(
  recordings: readonly Voltage[],
  length: number,
  most: number,
): Promise<Stretches> {
  checkLengths(recordings, "a fit");
  checkSameLayout(recordings);
  const [{ channels: width }] = recordings;
  const held = recordings.reduce((sum, voltage) => sum + Math.floor(voltage.length / length), 0);
  const share = Math.min(1, Math.min(most, VALUES_MAX / (width * length)) / held);
  const runs = recordings.flatMap((voltage) => {
    const own = Math.floor(voltage.length / length);
    const count = Math.ceil((share * own) / RUN_STRETCHES);
    return Array.from({ length: count }, (_, run) => {
      const [first, next] = [run, run + 1].map((at) => Math.floor((at * own) / count));
      const last = Math.min(next, first + RUN_STRETCHES);
      return { voltage, from: first * length, until: last * length };
    });
  });
  const frames = lengthOf(runs);
  const channels = Array.from({ length: width }, () => new Float32Array(frames));
  let [filled, isUnsigned] = [0, false];
  for (const { voltage, from, until } of runs) {
    for await (const block of voltage.blocks(from, until)) {
      isUnsigned ||= block instanceof Uint16Array;
      channels.forEach((samples, channel) => {
        for (let at = channel, to = filled; at < block.length; at += width)
          samples[to++] = block[at];
      });
      filled += block.length / width;
    }
  }
  channels.forEach(fillGaps);
  const name = recordings.map((voltage) => voltage.name).join(", ");
  return { name, length, count: frames / length, channels, isUnsigned };
}

export function checkEnough({ name, count, length }: Stretches): void {
  if (count >= STRETCHES_MIN) return;
  throw new InputError(
    `${name}: it is too short to learn from. Give at least ${STRETCHES_MIN * length} samples, and if you can ${STRETCHES_MAX * length}.`,
  );
}

function fillGaps(samples: Float32Array): void {
  let last = samples.find(Number.isFinite) ?? 0;
  for (let at = 0; at < samples.length; at++) {
    if (Number.isFinite(samples[at])) last = samples[at];
    else samples[at] = last;
  }
}
