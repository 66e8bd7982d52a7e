// Spike times in order, as stored samples and as seconds, as far as each can be known.
import { InputError } from "../../model/errors.ts";
import {
  type Holdings,
  type Signal,
  type Span,
  type SpikeTimes,
  UNBROKEN,
} from "../formats/holdings.ts";
import { clockOfSegments } from "../formats/segments.ts";
import { SAMPLE_RATE_MIN } from "../limits.ts";
import { indicesOf } from "../names.ts";
import type { Range } from "../select.ts";
import { type Sorting, type SpikeTrain, needsRate } from "../spikes/spike-train.ts";
import { type Choices, chooseSpikes, likelySignals, selectSignal } from "./choose.ts";

/** A rig may log spikes for this long after its voltage has stopped. */
const OVERRUN_SECONDS = 1;

/** The two clocks meet through `recording`, or else through the voltage in the same file. */
export async function sortingOf(
  holdings: Holdings,
  set: SpikeTimes,
  rate: number | undefined,
  recording?: Signal,
): Promise<Sorting> {
  const { ticks, sources, samples: stored, amplitudes } = await set.read();
  const { ticksPerSecond = NaN } = set;
  const isOnClock = ticksPerSecond === 1 || set.isOnClock;
  const voltage =
    recording ??
    likelySignals(holdings).find(
      ({ role, sampleRate = 0 }) => role === "voltage" && sampleRate >= SAMPLE_RATE_MIN,
    );
  const ownRate = ticksPerSecond === 1 ? set.sampleRate : set.ticksPerSecond;
  const sampleRate = isOnClock
    ? (rate ?? voltage?.sampleRate ?? ownRate)
    : (ownRate ?? rate ?? voltage?.sampleRate);
  const segments = voltage?.segments ?? UNBROKEN;

  const order = indicesOf(ticks)
    .filter((spike) => Number.isFinite(ticks[spike]))
    .sort((one, other) => ticks[one] - ticks[other]);
  const sorted = (values: Float64Array): Float64Array =>
    Float64Array.from(order, (spike) => values[spike]);
  let samples = isOnClock ? stored && sorted(stored) : sorted(ticks).map(Math.round);
  let seconds = isOnClock ? sorted(ticks).map((tick) => tick / ticksPerSecond) : undefined;
  if (sampleRate !== undefined) {
    seconds ??= samples?.map(clockOfSegments(segments, sampleRate));
    let place = 0;
    samples ??= seconds?.map((time) => {
      while (segments[place + 1]?.seconds <= time + 0.5 / sampleRate) place++;
      const segment = segments[place];
      return Math.round(segment.sample + (time - segment.seconds) * sampleRate);
    });
  }
  return {
    name: holdings.path,
    sampleRate,
    samples,
    seconds,
    units: Int32Array.from(order, (spike) => sources[spike]),
    unitNames: set.sources,
    amplitudes: amplitudes && Float32Array.from(order, (spike) => amplitudes[spike]),
    spans: set.spans,
    labels: set.labels,
    described: set.described,
  };
}

export async function trainOf(holdings: Holdings, { signal, rate }: Choices): Promise<SpikeTrain> {
  const sorting = await sortingOf(holdings, chooseSpikes(holdings, signal), rate);
  const { name, sampleRate, samples, units, unitNames, amplitudes, labels } = sorting;
  if (samples)
    return { name, sampleRate, samples, units, unitNames, amplitudes, ...(labels && { labels }) };
  throw new InputError(
    `${name}: its spikes are in seconds, and it states no sample rate. Give --rate, like --rate 30000.`,
  );
}

/** `range` is the part of the recording that was sorted. */
export async function sortingIn(
  holdings: Holdings,
  set: SpikeTimes,
  recording: Signal,
  range: Range,
): Promise<Sorting> {
  const { sampleRate = NaN } = recording;
  const sorting = await sortingOf(holdings, set, sampleRate, recording);
  const end = recording.length + (set.isOnClock ? OVERRUN_SECONDS * sampleRate : 0);
  if (Number(sorting.samples?.at(-1)) >= end)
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
