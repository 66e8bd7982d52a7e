// Spikes beside the recording that they were found in.
import { InputError } from "../../model/errors.ts";
import type { Holdings, Signal, Span, SpikeTimes } from "../formats/holdings.ts";
import { selectSignal } from "../holdings/select.ts";
import { sortingOf } from "../holdings/spikes.ts";
import type { Range } from "../select.ts";
import type { Sorting } from "../contents.ts";

/** A rig may log spikes for this long after its voltage has stopped. */
const OVERRUN_SECONDS = 1;

/** `range` is the part of the recording that was sorted. */
export async function sortingIn(
  holdings: Holdings,
  set: SpikeTimes,
  recording: Signal,
  range: Range,
): Promise<Sorting> {
  const { sampleRate = NaN } = recording;
  const sorting = await sortingOf(holdings, set, sampleRate, recording);
  if (
    Number(sorting.samples?.at(-1)) >=
    recording.length + (set.isOnClock ? OVERRUN_SECONDS * sampleRate : 0)
  )
    throw new InputError(
      `${holdings.path}: it has spikes after the end of the recording. Give the one that was sorted.`,
    );
  const { segments, length } = selectSignal(holdings.path, recording, range);
  const spans = segments.map(({ sample, seconds }, at): Span => [
    seconds,
    seconds + ((segments[at + 1]?.sample ?? length) - sample) / sampleRate,
  ]);
  return { ...sorting, spans: set.spans ?? [spans] };
}

/** To be binned. */
export function setOf(sorting: Sorting): SpikeTimes {
  const { seconds: ticks = needsRate(sorting), units: sources, unitNames, spans } = sorting;
  return {
    name: "spikes",
    sources: unitNames,
    count: ticks.length,
    ticksPerSecond: 1,
    spans,
    read: async () => ({ ticks, sources }),
  };
}

export function needsRate({ name }: Sorting): never {
  throw new InputError(
    `${name}: it states no sample rate. Give the voltage that was sorted with --recording FILE, or give --rate.`,
  );
}
