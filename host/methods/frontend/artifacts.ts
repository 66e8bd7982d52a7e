// Finds what a fit must not learn from: a single artifact can outweigh a thousand spikes.
import { type Signal, stretchesAt } from "../../math/correlate.ts";
import { blocksOf, indicesBeyond } from "../../math/scans.ts";
import { medianOf, noiseDeviation, quantile, spread, times } from "../../math/statistics.ts";
import { padded } from "../../math/wasm.ts";
import { SETTLE_SECONDS, hopFor } from "./stage.ts";

/** A channel's largest spikes are the largest events that come this often, and this many times. */
const SPIKE_HZ = 0.5;
const SPIKES_MIN = 5;
const EVENT_SECONDS = 0.02;
/** In SDs of the noise: all under the first may be spikes, and none over the second unless this frequent. */
const SPIKE_SIZES = [12, 150] as const;
const GIANT_HZ = 5;
/** An artifact is this many times the largest spike. A device leaves room for units to grow. */
const ARTIFACT_RATIO = { fit: 1.5, device: 3 };
/** A stretch is judged by its quietest blocks, since a cell's burst leaves some quiet and a burst of noise does not. */
const BLOCKS_PER_STRETCH = 32;
const QUIET_SHARE = 0.1;
/** It is left out, and its neighbours too, if those have this many times their usual energy. */
const NOISY_RATIO = 3;
/** Noisy stretches are a habit of the recording if they are this share of it, and this many. No more than `most` are kept. */
const BURSTS = { share: 0.025, least: 8, most: 64 };

export interface Screened {
  /** The size beyond which the device blanks the channel. */
  readonly limit: number;
  /** Of the signal, blanked here. */
  readonly share: number;
}

/** Where a channel is far noisier than usual. */
export interface Noisy {
  /** The samples in a stretch, and the indices of the noisy ones. */
  readonly stretch: number;
  readonly indices: readonly number[];
}

export function findNoisy(samples: Int16Array, sampleRate: number): Noisy {
  const stretch = BLOCKS_PER_STRETCH * hopFor(sampleRate);
  const { energies } = blocksOf(samples, hopFor(sampleRate));
  const quiet = times(Math.ceil(samples.length / stretch), (at) =>
    quantile(
      energies.subarray(at * BLOCKS_PER_STRETCH, (at + 1) * BLOCKS_PER_STRETCH),
      QUIET_SHARE,
    ),
  );
  const most = NOISY_RATIO * medianOf(quiet.filter(Boolean));
  const isNoisy = (at: number): boolean =>
    Math.max(...quiet.slice(Math.max(at - 1, 0), at + 2)) > most;
  return { stretch, indices: [...quiet.keys()].filter(isNoisy) };
}

/** Some channels' noisy stretches end to end, if they are enough to learn from. */
export function burstsOf(signal: Signal, noisy: readonly Noisy[]): Signal | undefined {
  const { stretch } = noisy[0];
  const all = [...new Set(noisy.flatMap(({ indices }) => indices))];
  if (all.length < Math.max((BURSTS.share * signal[0].length) / stretch, BURSTS.least))
    return undefined;
  return stretchesAt(
    signal,
    spread(all, BURSTS.most).map((index) => index * stretch),
    stretch,
  );
}

/** Blanks a channel's artifacts and noisy stretches, in place. */
export function screen(
  samples: Int16Array,
  sampleRate: number,
  { stretch, indices } = findNoisy(samples, sampleRate),
): Screened {
  const settle = Math.round(SETTLE_SECONDS * sampleRate);
  let blanked = 0;
  const blank = (start: number, end: number): void => {
    samples.fill(0, Math.max(start, 0), end);
    blanked += end - start;
  };
  for (const index of indices) blank(index * stretch, (index + 1) * stretch);

  const largest = largestSpike(samples, noiseDeviation(samples), sampleRate);
  for (const at of indicesBeyond(samples, ARTIFACT_RATIO.fit * largest))
    if (samples[at] !== 0) blank(at - (settle >> 2), at + settle);
  return { limit: ARTIFACT_RATIO.device * largest, share: blanked / samples.length };
}

function largestSpike(samples: Int16Array, noise: number, sampleRate: number): number {
  const sizes = blocksOf(samples, padded(EVENT_SECONDS * sampleRate))
    .peaks.sort()
    .reverse();
  const comingAt = (hertz: number, among = sizes): number =>
    among[Math.max(SPIKES_MIN, Math.ceil((hertz * samples.length) / sampleRate))] ?? 0;
  const [least, most] = SPIKE_SIZES.map((deviations) => deviations * noise);
  const spikes = sizes.filter(
    (size) => size <= Math.max(most, ARTIFACT_RATIO.fit * comingAt(GIANT_HZ)),
  );
  return Math.max(comingAt(SPIKE_HZ, spikes), least);
}
