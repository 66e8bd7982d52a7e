// Finds what a fit must not learn from: a single artifact can outweigh a thousand spikes.
import { blocksOf, indicesBeyond } from "../../math/scans.ts";
import { medianOf, noiseDeviation } from "../../math/statistics.ts";
import { padded } from "../../math/wasm.ts";
import { SETTLE_SECONDS } from "./stage.ts";

/** A channel's largest spikes are the largest events that come this often, and this many times. */
const SPIKE_HZ = 0.5;
const SPIKES_MIN = 5;
const EVENT_SECONDS = 0.02;
/** In SDs of the noise: all under the first may be spikes, and none over the second unless this frequent. */
const SPIKE_SIZES = [12, 150] as const;
const GIANT_HZ = 5;
/** An artifact is this many times the largest spike. A device leaves room for units to grow. */
const ARTIFACT_RATIO = { fit: 1.5, device: 3 };
const STRETCH_SECONDS = 0.1;
/** A stretch is left out if its noise is this many times the usual. */
const NOISY_RATIO = 2;

export interface Screened {
  /** The size beyond which the device blanks the channel. */
  readonly limit: number;
  /** Of the signal, blanked here. */
  readonly share: number;
}

/** Blanks a channel's artifacts and noisy stretches, in place. */
export function screen(samples: Int16Array, sampleRate: number): Screened {
  const settle = Math.round(SETTLE_SECONDS * sampleRate);
  let blanked = 0;
  const blank = (start: number, end: number): void => {
    samples.fill(0, Math.max(start, 0), end);
    blanked += end - start;
  };
  const stretch = Math.round(STRETCH_SECONDS * sampleRate);
  const noises = piecesOf(samples, stretch).map((piece) => noiseDeviation(piece, 255));
  const usual = medianOf(noises.filter((noise) => noise > 0));
  noises.forEach(
    (noise, index) => noise > NOISY_RATIO * usual && blank(index * stretch, (index + 1) * stretch),
  );

  const largest = largestSpike(samples, usual, sampleRate);
  for (const at of indicesBeyond(samples, ARTIFACT_RATIO.fit * largest))
    if (samples[at] !== 0) blank(at - (settle >> 2), at + settle);
  return { limit: ARTIFACT_RATIO.device * largest, share: blanked / samples.length };
}

function piecesOf(samples: Int16Array, length: number): Int16Array[] {
  return Array.from({ length: Math.ceil(samples.length / length) }, (_, index) =>
    samples.subarray(index * length, (index + 1) * length),
  );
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
