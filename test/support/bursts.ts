// Signals for the restorer: bursts of spikes whose clean form is known, and a coarse converter.
import { Random } from "../../host/methods/random.ts";
import { simulateVoltage } from "../../host/simulation/extracellular.ts";
import { SHAPES, type Shape } from "../../host/simulation/shapes.ts";

export const BURST_RATE = 24_000;
const BURST_SECONDS = 0.015;
const BURSTS_HZ = 8;
const WITHIN_BURST_HZ = 280;

export interface Bursting {
  readonly seconds: number;
  readonly seed: number;
  readonly channels?: number;
  /** How far the cells have moved along the probe, in contacts. */
  readonly shift?: number;
}

/** A cell for every two contacts of a line, with white noise 20 dB under the signal's power. */
export function bursting({ seconds, seed, channels = 8, shift = 0 }: Bursting): {
  clean: Float64Array;
  noisy: Float64Array;
} {
  const random = new Random(seed);
  const units = Array.from({ length: Math.ceil(channels / 2) }, (_, unit) => {
    const place = Math.min(2 * unit + 0.4, channels - 1) + shift;
    // A spike fades with distance, and arrives 30 µs later at each contact.
    const shape: Shape = (time) =>
      Array.from({ length: channels }, (_, channel) => {
        const distance = Math.abs(channel - place);
        return SHAPES[unit % 3](time - 3e-5 * distance)[0] / (1 + (distance / 2) ** 2);
      });
    const starts = new Set(
      Array.from({ length: BURSTS_HZ * seconds }, () => random.below(seconds / BURST_SECONDS)),
    );
    const rate = (time: number): number =>
      starts.has(Math.floor(time / BURST_SECONDS)) ? WITHIN_BURST_HZ : 1e-9;
    return { shape, rate, snr: 10_000 * (1 - 0.1 * (unit % 4)), jitter: 0.2 };
  });
  const scene = { sampleRate: BURST_RATE, seconds, channels, units, seed };
  // The simulator's own noise is 80 dB under a spike.
  const clean = Float64Array.from(
    simulateVoltage({ ...scene, spectrum: () => 1, noise: 1 }).samples,
  );
  const power = clean.reduce((sum, value) => sum + value * value, 0) / clean.length;
  return { clean, noisy: clean.map((value) => value + 0.1 * Math.sqrt(power) * random.normal()) };
}

export type Quantiser = "mid-tread" | "mid-rise";

/** The centres of 2^bits bins that span ±range, which by default is the largest sample. */
export function quantised(
  signal: Float64Array,
  bits: number,
  kind: Quantiser,
  range = signal.reduce((most, value) => Math.max(most, Math.abs(value)), 0),
): { centres: Float64Array; step: number } {
  const half = 2 ** (bits - 1);
  const step = range / half;
  const phase = kind === "mid-rise" ? 0.5 : 0;
  const centres = signal.map((value) => {
    const code = Math.floor(value / step + 0.5 - phase);
    return (Math.max(-half, Math.min(code, half - 1)) + phase) * step;
  });
  return { centres, step };
}

/** How much nearer to the truth a restoration is than the bins' centres, in decibels. */
export function gainDb(
  restored: ArrayLike<number>,
  centres: Float64Array,
  truth: Float64Array,
): number {
  const errorOf = (estimate: ArrayLike<number>): number =>
    truth.reduce((sum, value, at) => sum + (estimate[at] - value) ** 2, 0);
  return 10 * Math.log10(errorOf(centres) / errorOf(restored));
}
