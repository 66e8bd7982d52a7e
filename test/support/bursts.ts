// Signals for the restorer: bursts of spikes whose clean form is known, and a coarse converter.
import { join } from "node:path";
import {
  type Voltage,
  type VoltageModel,
  VoltagePipeline,
  openVoltage,
  trace,
  voltageOf,
} from "../../host/index.ts";
import { Random } from "../../host/math/random.ts";
import { mean } from "../../host/math/statistics.ts";
import type { Samples } from "../../host/model/samples.ts";
import { samplesOf } from "../../host/io/voltage/memory.ts";
import { simulateVoltage } from "../../host/io/synthetic/extracellular.ts";
import { SHAPES, type Shape } from "../../host/io/synthetic/shapes.ts";
import { SORTING_DATA } from "./sorting.ts";

export const BURST_RATE = 24_000;
const BURST_SECONDS = 0.015;
const BURSTS_HZ = 8;
const WITHIN_BURST_HZ = 280;

/** Frames of a signal as the converter is given it, and as it should be restored. */
export interface Signal {
  readonly clean: Float64Array;
  readonly noisy: Float64Array;
  readonly channels: number;
  readonly sampleRate: number;
}

export interface Bursting {
  readonly seconds: number;
  readonly seed: number;
  readonly channels?: number;
  /** How far the cells have moved along the probe, in contacts. */
  readonly shift?: number;
}

/** A cell for every two contacts of a line, with white noise 20 dB under the signal's power. */
export function bursting({ seconds, seed, channels = 8, shift = 0 }: Bursting): Signal {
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
  const noisy = clean.map((value) => value + 0.1 * Math.sqrt(power) * random.normal());
  return { clean, noisy, channels, sampleRate: BURST_RATE };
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

export interface Coarse {
  readonly voltage: Voltage;
  readonly centres: Float64Array;
  readonly truth: Float64Array;
  readonly step: number;
}

/** A quantised signal in two parts: one to fit, and the last third to score. */
export function coarsely(
  { clean, noisy, ...form }: Signal,
  ...converter: [bits: number, kind: Quantiser, range?: number]
): { training: Coarse; test: Coarse } {
  const { centres, step } = quantised(noisy, ...converter);
  const cut = form.channels * Math.round((2 / 3) * (clean.length / form.channels));
  const [training, test] = [[0, cut], [cut]].map((span) => {
    const own = centres.subarray(...span);
    return { voltage: voltageOf(own, form), centres: own, truth: clean.subarray(...span), step };
  });
  return { training, test };
}

export async function restore(model: VoltageModel, voltage: Voltage): Promise<Samples> {
  const pipeline = await VoltagePipeline.load(model, { block: 1024 });
  return samplesOf(await trace(pipeline, voltage, "restored"));
}

/** A model's gain on a part, and the furthest that it moves a sample, in steps. */
export async function scoreRestorer(
  model: VoltageModel,
  { voltage, centres, truth, step }: Coarse,
): Promise<{ gainDb: number; furthest: number }> {
  const restored = await restore(model, voltage);
  const furthest = centres.reduce(
    (most, centre, at) => Math.max(most, Math.abs(restored[at] - centre)),
    0,
  );
  return { gainDb: gainDb(restored, centres, truth), furthest: furthest / step };
}

/** One of the public sorting sets, which is its own truth. */
export async function openSignal(name: string): Promise<Signal> {
  const raw = name.endsWith(".raw") ? ({ dtype: "int16", channels: 4, rate: 15_000 } as const) : {};
  const voltage = await openVoltage(join(SORTING_DATA, name), raw);
  const samples = Float64Array.from(await samplesOf(voltage));
  const offset = Math.round(mean(samples));
  const clean = samples.map((sample) => sample - offset);
  return { clean, noisy: clean, channels: voltage.channels, sampleRate: voltage.sampleRate };
}
