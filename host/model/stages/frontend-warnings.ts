// What both front ends say of a run.
import { COUNTER_MAX } from "../layout.ts";
import type { Observed } from "../stage-type.ts";
import { listOf } from "../wording.ts";

/** A run in which a channel's noise changes by a larger factor ends with a warning. */
const NOISE_RATIO_MAX = 1.5;

/** The run's samples on the channels that have units. */
export function samplesSorted({ output, frames }: Observed<unknown>): number {
  const units = "units" in output ? output.units : [];
  return frames * new Set(units.flatMap(({ channels }) => channels)).size;
}

/** `blanked` of so many samples were. */
export function blankingWarning(blanked: number, samples: number): string | false {
  const share = blanked / samples;
  const remedy = share > 0.5 ? " If it is in other units than the model's, give --scale." : "";
  return (
    share > 0 &&
    `${blanked === COUNTER_MAX ? "at least " : ""}${Math.min(100 * share, 100).toPrecision(3)}% of the signal was blanked, being flat, missing, out of range or an artifact.${remedy}`
  );
}

/** A sorter misses spikes as the noise rises, and as it falls with the gain. `levels` names a tensor with a row for each channel. */
export function noiseWarning(
  { before, after, followsDrift }: Observed<unknown>,
  levels: string,
  channelOf: (row: number) => unknown,
): string | false {
  if (!followsDrift) return false;
  const [old, now] = [before, after].map((own) => own[levels].data as Int32Array);
  const changed = [...old.keys()].filter(
    (row) => Math.max(now[row] / old[row], old[row] / now[row]) > NOISE_RATIO_MAX,
  );
  if (changed.length === 0) return false;
  const channels = listOf(changed.map((row) => String(channelOf(row))));
  const ratio = (now[changed[0]] / old[changed[0]]).toPrecision(2);
  return `the noise on channel ${channels} ended at about ${ratio} times the model's, so spikes were missed. Look for hum or a change of gain, and fit this recording by itself.`;
}
