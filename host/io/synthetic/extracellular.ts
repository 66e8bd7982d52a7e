// A seeded recording with known spikes: waveforms placed between samples, in coloured noise.
import { Random } from "../../math/random.ts";
import { correlate } from "../../math/correlate.ts";
import { normalise } from "../../math/statistics.ts";
import type { SpikeTrain } from "../spikes/spike-train.ts";
import type { Shape, Spectrum } from "./shapes.ts";

const REFRACTORY_SECONDS = 0.002;
/** A shape is zero outside this time around its peak. */
const SUPPORT_SECONDS = [-0.002, 0.0035] as const;
const FINE_STEPS = 32;
const NOISE_FILTER_SECONDS = 0.008;
/** Noise is filtered in integers, with this deviation. */
const NOISE_STEPS = 2048;

export interface SimulatedUnit {
  /** Its largest peak is ±1, at time 0. */
  readonly shape: Shape;
  /** The size of that peak, in deviations of the noise. It may be negative. */
  readonly snr: number;
  /** In hertz, as a constant or at a time in seconds. It must stay below 500. */
  readonly rate: number | ((seconds: number) => number);
  /** The first of the channels that its shape covers. */
  readonly firstChannel?: number;
  /** Stretches it in time. */
  readonly width?: number;
  /** Its size at the end over that at the start. */
  readonly drift?: number;
  /** Each spike's size is drawn evenly from within this share of the mean. */
  readonly jitter?: number;
}

export interface Scene {
  readonly sampleRate: number;
  readonly seconds: number;
  readonly channels: number;
  readonly units: readonly SimulatedUnit[];
  readonly spectrum: Spectrum;
  /** The correlation between the noise of any two channels. */
  readonly correlation?: number;
  /** The deviation of the noise, in steps of the converter. It is 50 by default. */
  readonly noise?: number;
  readonly seed: number;
}

export function simulateVoltage(scene: Scene): { samples: Int16Array; truth: SpikeTrain } {
  const { sampleRate, channels, units, noise = 50 } = scene;
  const random = new Random(scene.seed);
  const signal = noiseOf(scene, random);
  const spikes = units.flatMap((unit, index) => {
    const table = tabulate(unit, sampleRate);
    return timesOf(unit, scene.seconds, random).map((seconds) => {
      const trend = 1 + (((unit.drift ?? 1) - 1) * seconds) / scene.seconds;
      const size = unit.snr * trend * (1 + (unit.jitter ?? 0) * (2 * random.uniform() - 1));
      addSpike(signal, scene, table, unit.firstChannel ?? 0, seconds, size);
      return {
        sample: Math.round(seconds * sampleRate),
        unit: index,
        amplitude: Math.abs(size) * noise,
      };
    });
  });
  spikes.sort((one, other) => one.sample - other.sample);

  const samples = new Int16Array(signal.length);
  for (let at = 0; at < signal.length; at++)
    samples[at] = Math.max(-32768, Math.min(Math.round(noise * signal[at]), 32767));
  const truth = {
    name: `the truth of ${channels} simulated channels`,
    sampleRate,
    samples: Float64Array.from(spikes, ({ sample }) => sample),
    units: Int32Array.from(spikes, ({ unit }) => unit),
    unitNames: units.map((_, unit) => String(unit)),
    amplitudes: Float32Array.from(spikes, ({ amplitude }) => amplitude),
  };
  return { samples, truth };
}

/** Frames of noise with a deviation of 1. */
function noiseOf(
  { sampleRate, seconds, channels, spectrum, correlation = 0 }: Scene,
  random: Random,
): Float32Array {
  const length = Math.round(seconds * sampleRate);
  const filter = filterFor(spectrum, sampleRate);
  const coloured = (): Int16Array => {
    const white = new Int16Array(length + filter.length);
    for (let at = 0; at < white.length; at++) white[at] = Math.round(NOISE_STEPS * random.normal());
    return correlate([white], filter, 15);
  };
  const common = correlation > 0 ? coloured() : new Int16Array(length);
  const [shared, own] = [correlation, 1 - correlation].map(
    (share) => Math.sqrt(share) / NOISE_STEPS,
  );
  const frames = new Float32Array(length * channels);
  for (let channel = 0; channel < channels; channel++) {
    const samples = coloured();
    for (let at = 0; at < length; at++)
      frames[at * channels + channel] = own * samples[at] + shared * common[at];
  }
  return frames;
}

/** By sampling the root of the spectrum at even steps of frequency. */
function filterFor(spectrum: Spectrum, sampleRate: number): Float64Array {
  const half = Math.round((NOISE_FILTER_SECONDS * sampleRate) / 2);
  const gains = Array.from({ length: half }, (_, bin) =>
    Math.sqrt(spectrum(((bin + 0.5) * sampleRate) / (2 * half))),
  );
  const filter = new Float64Array(2 * half + 1).map((_, tap) =>
    gains.reduce(
      (sum, gain, bin) => sum + gain * Math.cos((Math.PI * (bin + 0.5) * (tap - half)) / half),
      0,
    ),
  );
  normalise(filter);
  return filter;
}

/** A Poisson process with a dead time, whose mean rate is the unit's. */
function timesOf({ rate }: SimulatedUnit, seconds: number, random: Random): number[] {
  const step = 0.001;
  const times: number[] = [];
  let left = -Math.log(1 - random.uniform());
  for (let time = -SUPPORT_SECONDS[0]; time < seconds - SUPPORT_SECONDS[1] - step;) {
    const mean = typeof rate === "number" ? rate : rate(time);
    const hazard = mean / (1 - mean * REFRACTORY_SECONDS);
    if (hazard * step <= left) {
      left -= hazard * step;
      time += step;
    } else {
      times.push((time += left / hazard));
      time += REFRACTORY_SECONDS;
      left = -Math.log(1 - random.uniform());
    }
  }
  return times;
}

/** The shape's channels at fine steps of time. */
function tabulate({ shape, width = 1 }: SimulatedUnit, sampleRate: number): (readonly number[])[] {
  const [start, end] = SUPPORT_SECONDS;
  const length = Math.ceil((end - start) * sampleRate * FINE_STEPS);
  return Array.from({ length }, (_, step) =>
    shape((start + step / FINE_STEPS / sampleRate) / width),
  );
}

function addSpike(
  frames: Float32Array,
  { sampleRate, channels }: Scene,
  table: readonly (readonly number[])[],
  firstChannel: number,
  seconds: number,
  size: number,
): void {
  const start = (seconds + SUPPORT_SECONDS[0]) * sampleRate;
  let sample = Math.ceil(start);
  for (
    let step = Math.round((sample - start) * FINE_STEPS);
    step < table.length;
    step += FINE_STEPS, sample++
  ) {
    table[step].forEach(
      (value, channel) => (frames[sample * channels + firstChannel + channel] += size * value),
    );
  }
}
