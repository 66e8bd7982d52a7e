// Candidate spikes: the extrema of a filtered channel.
import { correlate } from "../../../math/correlate.ts";
import { indicesBeyond } from "../../../math/scans.ts";
import { noiseDeviation } from "../../../math/statistics.ts";
import { NOISE_ONE } from "../../../model/stages/sorter.ts";

const NOISE_SAMPLES = 4096;

export interface Extremum<Kind> {
  readonly time: number;
  readonly size: number;
  /** The same for events that look alike. */
  readonly kind: Kind;
}

/** The noise SD of a centred filter's output, and its local extrema beyond a threshold in SDs. */
export function extremaOf(
  samples: Int16Array,
  filter: Float64Array,
  threshold: number,
  output: Int16Array<ArrayBuffer>,
): { noise: number; peaks: number[] } {
  correlate([samples], filter, 15, filter.length >> 1, output);
  const noise = Math.max(noiseDeviation(output, NOISE_SAMPLES), NOISE_ONE / 2);
  const peaks = indicesBeyond(output, Math.ceil(threshold * noise) - 1).filter((at) => {
    const size = Math.abs(output[at]);
    return size > Math.abs(output[at - 1]) && size >= Math.abs(output[at + 1]);
  });
  return { noise, peaks };
}

/** The events, which are in order of time, that are at least as large as any other within `apart`. */
export function strongest<Kind>(
  events: readonly Extremum<Kind>[],
  apart: number,
): Extremum<Kind>[] {
  return events.filter(({ time, size }, index) =>
    [-1, 1].every((step) => {
      for (let other = index + step; Math.abs(events[other]?.time - time) < apart; other += step) {
        if (events[other].size > size) return false;
      }
      return true;
    }),
  );
}
