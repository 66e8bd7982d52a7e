// Simulated recordings with the hazards of real cells, the public ones, and how both are scored.
import { join } from "node:path";
import {
  type SpikeTrain,
  openSpikes,
  openVoltage,
  scoreSpikes,
  voltageOf,
} from "../../host/index.ts";
import { simulateVoltage } from "../../host/io/synthetic/extracellular.ts";
import { SHAPES, type Shape, TISSUE_NOISE } from "../../host/io/synthetic/shapes.ts";
import { samplesOf } from "../../host/io/voltage/memory.ts";
import { Random } from "../../host/math/random.ts";
import { firstFrom, medianOf, times } from "../../host/math/statistics.ts";
import { maxBy } from "../../host/math/vectors.ts";
import { DATA } from "./protocol.ts";
import type { Known } from "./sorting.ts";

export const CELL_RATE = 20_000;
const NOISE = 50;
const LAG_SECONDS_MAX = 0.0012;

export interface Fired {
  readonly seconds: number;
  readonly size?: number;
  readonly width?: number;
}

export interface Neuron {
  readonly shape: Shape;
  /** Its peak on each channel, in SDs of the noise, at a time. */
  readonly peaks: (seconds: number) => readonly number[];
  readonly spikes: readonly Fired[];
}

export type Recorded = Known & { readonly samples: Int16Array };

export function poisson(random: Random, hertz: number, until: number, from = 0): Fired[] {
  const spikes: Fired[] = [];
  for (
    let seconds = from;
    (seconds += 0.003 - Math.log(1 - random.uniform()) / hertz) < until - 0.05;
  )
    spikes.push({ seconds });
  return spikes;
}

/** Five cells on a tetrode at 8 Hz. The seed changes their spikes, and not their waveforms. */
export function tetrodeCells(seed: number, seconds: number): Neuron[] {
  const random = new Random(seed);
  const all = [
    [16, 6, 3, 2],
    [4, 13, 7, 3],
    [3, 5, 12, 9],
    [2, 3, 4, 10],
    [7, 2, 8, 2],
  ];
  return all.map((peaks, at) => ({
    shape: SHAPES[at % 3],
    peaks: () => peaks,
    spikes: poisson(random, 8, seconds),
  }));
}

export function recordCells(neurons: readonly Neuron[], seconds: number, seed: number): Recorded {
  const channels = neurons[0].peaks(0).length;
  const scene = {
    sampleRate: CELL_RATE,
    seconds,
    channels,
    units: [],
    spectrum: TISSUE_NOISE,
    seed,
  };
  const { samples } = simulateVoltage({ ...scene, noise: NOISE });
  const all = neurons
    .flatMap(({ spikes }, unit) => spikes.map((spike) => ({ ...spike, unit })))
    .sort((one, other) => one.seconds - other.seconds);
  for (const { seconds: time, size = 1, width = 1, unit } of all) {
    const peaks = neurons[unit].peaks(time);
    for (let at = Math.max(Math.round(time * CELL_RATE) - 60, 0), end = at + 150; at < end; at++) {
      const value = NOISE * size * neurons[unit].shape((at / CELL_RATE - time) / width)[0];
      peaks.forEach(
        (peak, channel) => (samples[at * channels + channel] += Math.round(peak * value)),
      );
    }
  }
  const truth = {
    name: "the truth",
    sampleRate: CELL_RATE,
    samples: Float64Array.from(all, (spike) => Math.round(spike.seconds * CELL_RATE)),
    units: Int32Array.from(all, ({ unit }) => unit),
    unitNames: neurons.map((_, unit) => String(unit)),
    amplitudes: undefined,
  };
  return { voltage: voltageOf(samples, scene), truth, samples };
}

/** A third of its spikes start a burst, in which each is smaller and wider than the last. */
export function bursting(neuron: Neuron, random: Random): Neuron {
  let free = 0;
  const spikes = neuron.spikes.flatMap(({ seconds }) => {
    if (seconds < free) return [];
    const burst = times(random.uniform() < 1 / 3 ? 2 + random.below(3) : 1, (nth) => {
      const tired = 1 - 0.4 ** nth;
      seconds += nth && 0.003 + 0.003 * random.uniform();
      return { seconds, size: 1 - 0.45 * tired, width: 1 + 0.3 * tired };
    });
    free = seconds + 0.006;
    return burst;
  });
  return { ...neuron, spikes };
}

/** It shares 40% of its spikes with the leader, to 0.2 ms. */
export function following(neuron: Neuron, leader: Neuron, random: Random): Neuron {
  const spikes = [
    ...neuron.spikes.filter(() => random.uniform() < 0.6),
    ...leader.spikes
      .filter(() => random.uniform() < 0.4)
      .map(({ seconds }) => ({ seconds: seconds + 0.0002 * random.normal() })),
  ].sort((one, other) => one.seconds - other.seconds);
  return {
    ...neuron,
    spikes: spikes.filter(({ seconds }, at) => !(seconds - spikes[at - 1]?.seconds < 0.003)),
  };
}

/** Adds 80 ms of a muscle's noise four times a second, for 3 s in every 10. `ownShare` of its power differs between channels. */
export function chewing(known: Recorded, ownShare: number, seed: number): Recorded {
  const { channels, length } = known.voltage;
  const spectrum = (hertz: number): number =>
    hertz ** 2 / (hertz ** 2 + 100 ** 2) / (1 + (hertz / 1500) ** 8);
  const scene = {
    sampleRate: CELL_RATE,
    seconds: length / CELL_RATE,
    channels,
    units: [],
    spectrum,
    seed,
  };
  const muscle = simulateVoltage({ ...scene, correlation: 1 - ownShare, noise: 6 * NOISE }).samples;
  const samples = known.samples.map((sample, at) => {
    const seconds = Math.floor(at / channels) / CELL_RATE;
    const phase = (seconds % 0.25) / 0.08;
    return seconds % 10 >= 7 && phase < 1
      ? sample + muscle[at] * Math.sin(Math.PI * phase) ** 2
      : sample;
  });
  return { ...known, samples, voltage: voltageOf(samples, scene) };
}

/** Six cells beside two columns of 8 contacts, 20 µm apart, that move along them by so many micrometres in all. */
export function driftingProbe(micrometres: number, seconds: number, seed: number): Recorded {
  const random = new Random(seed);
  const positions = times(16, (at) => [20 * (at % 2), 20 * (at >> 1)]);
  const neurons = times(6, (at): Neuron => ({
    shape: SHAPES[at % 2],
    peaks: (time) =>
      positions.map(([x, y]) => {
        const depth = 20 + 20 * at + micrometres * (time / seconds - 0.5);
        return 420 / Math.hypot(x - 20 * (at % 2), y - depth, 16 + 4 * (at % 3)) - 2;
      }),
    spikes: poisson(random, 10, seconds),
  }));
  const known = recordCells(neurons, seconds, seed);
  const electrodes = positions.map((position, at) => ({ name: `ch${at}`, position }));
  return { ...known, voltage: { ...known.voltage, electrodes } };
}

/** The least accuracy of `hmm` and `comp` on each public recording. */
export const CELL_FLOORS = {
  purkinje: 0.9,
  bursts_widening: 0.95,
  synchrony: 0.95,
  chewing: 0.9,
  chewing_half: 0.9,
  late_unit: 0.95,
  control: 0.994,
  far_cells: 0.993,
  starling: 0.995,
};

/** `chewing_half` is `chewing` with half of each burst's power replaced, on each wire, by another burst's. */
export async function openCells(name: keyof typeof CELL_FLOORS): Promise<Known> {
  if (name !== "chewing_half") {
    const stem = join(DATA, "cells", name);
    return {
      voltage: await openVoltage(`${stem}.npz`),
      truth: await openSpikes(`${stem}.truth.csv`),
    };
  }
  const [chewed, { voltage, truth }] = [await openCells("chewing"), await openCells("control")];
  const [noisy, quiet] = [await samplesOf(chewed.voltage), await samplesOf(voltage)];
  const { channels, length, sampleRate } = voltage;
  const muscleAt = (frame: number, wire: number): number =>
    noisy[frame * channels + wire] - quiet[frame * channels + wire] || 0;
  const loud = times(length, Number).filter((frame) => muscleAt(frame, 0) !== 0);
  const starts = loud.filter((frame, at) => !(frame - loud[at - 1] < 0.05 * sampleRate));
  const samples = Int16Array.from(quiet, (sample, at) => {
    const [frame, wire] = [Math.floor(at / channels), at % channels];
    const burst = firstFrom(starts, frame + 1) - 1;
    const age = frame - starts[burst];
    const own =
      age < 0.1 * sampleRate ? muscleAt(starts[(burst + 1 + wire) % starts.length] + age, wire) : 0;
    return Math.round(sample + Math.SQRT1_2 * (muscleAt(frame, wire) + own));
  });
  return { voltage: voltageOf(samples, { channels, sampleRate }), truth };
}

/** As `scoreSpikes`, once each sorted unit has lost a constant lag to the true unit that it is most like. */
export function scoreCells(
  spikes: SpikeTrain,
  truth: SpikeTrain,
  sampleRate: number,
  from?: number,
) {
  const reach = LAG_SECONDS_MAX * sampleRate;
  const trainsOf = (train: SpikeTrain): number[][] =>
    train.unitNames.map((_, unit) =>
      [...train.samples].filter((_, at) => train.units[at] === unit),
    );
  const known = trainsOf(truth);
  const lags = trainsOf(spikes).map((own) => {
    const near = known.map((other) =>
      own
        .map((sample) => other[firstFrom(other, sample - reach)] - sample)
        .filter((lag) => lag <= reach),
    );
    return medianOf(maxBy(near, ({ length }) => length));
  });
  const moved = spikes.samples.map((sample, at) => sample + lags[spikes.units[at]]);
  const order = [...moved.keys()].sort((one, other) => moved[one] - moved[other]);
  const samples = Float64Array.from(order, (at) => moved[at]);
  const units = Int32Array.from(order, (at) => spikes.units[at]);
  return scoreSpikes({ ...spikes, samples, units, amplitudes: undefined }, truth, {
    sampleRate,
    from,
  });
}
