// Simulated recordings that need no data: wires with three units each, tetrodes and dense probes.
import type { Truth } from "../../host/index.ts";
import { targetOf } from "../../host/io/select.ts";
import type { Scene, SimulatedUnit } from "../../host/io/synthetic/extracellular.ts";
import { SHAPES, TISSUE_NOISE, across } from "../../host/io/synthetic/shapes.ts";
import { TunedCells } from "./tuned-cells.ts";

const USUAL = { sampleRate: 30_000, seconds: 20, spectrum: TISSUE_NOISE, seed: 1 };

/** Peaks are 6 to 12 deviations of the noise, and differ from wire to wire. */
export function wires(
  channels: number,
  scene: Partial<Scene> = {},
  unit: Partial<SimulatedUnit> = {},
): Scene {
  const units = Array.from({ length: channels }, (_, firstChannel) =>
    SHAPES.map((shape, index) => {
      const snr = 12 - ((2 * index + 3 * firstChannel) % 7);
      return { shape, snr, rate: 20, jitter: 0.1, firstChannel, ...unit };
    }),
  );
  return { ...USUAL, channels, units: units.flat(), ...scene };
}

const GAINS = [
  [1, 0.6, 0.3, 0.2],
  [0.3, 1, 0.2, 0.6],
  [0.2, 0.5, 1, 0.4],
  [0.4, 0.2, 0.6, 1],
];

/** Four units on each. The first and the last have one shape, and differ only between the wires. */
export function tetrodes(count: number, scene: Partial<Scene> = {}): Scene {
  const units = Array.from({ length: count }, (_, tetrode) =>
    GAINS.map((gains, index) => ({
      shape: across(SHAPES[index % SHAPES.length], gains),
      snr: 10 - index,
      rate: 20,
      jitter: 0.1,
      firstChannel: 4 * tetrode,
    })),
  );
  return { ...USUAL, channels: 4 * count, units: units.flat(), ...scene };
}

const PITCH = 20;

/** Two columns, in micrometres. */
export function contactsOf(channels: number): number[][] {
  return Array.from({ length: channels }, (_, at) => [PITCH * (at % 2), PITCH * (at >> 1)]);
}

/** Cells lie all along it, at several depths, and each is seen on most of its contacts. */
export function probe(channels: number, count: number, scene: Partial<Scene> = {}): Scene {
  const units = Array.from({ length: count }, (_, index) => {
    const place = [-10 + ((17 * index) % 40), (PITCH * (channels / 2 - 1) * (index + 0.5)) / count];
    const gains = contactsOf(channels).map(([x, y]) =>
      Math.exp(-Math.hypot(x - place[0], y - place[1], 10 + ((7 * index) % 20)) / 30),
    );
    const shape = across(
      SHAPES[index % 2],
      gains.map((gain) => gain / Math.max(...gains)),
    );
    return { shape, snr: 9 + ((11 * index) % 25), rate: 20, jitter: 0.1 };
  });
  return { ...USUAL, channels, units, ...scene };
}

/** The same units, tuned to a hand that reaches about. Those of a wire prefer similar directions. */
export function reaching(scene: Scene, binSeconds = 0.05): Scene & { behaviour: Truth } {
  const behaviour = new TunedCells(1, binSeconds, scene.seed).record(scene.seconds);
  const velocity = targetOf(behaviour).values;
  const units = scene.units.map((unit, index) => {
    const direction = 2.4 * (unit.firstChannel ?? 0) + 0.8 * (index % SHAPES.length);
    const rate = (seconds: number): number => {
      const bin = Math.floor(seconds / binSeconds);
      const along =
        velocity[2 * bin] * Math.cos(direction) + velocity[2 * bin + 1] * Math.sin(direction);
      return Math.max(25 + along / 6, 0);
    };
    return { ...unit, rate };
  });
  return { ...scene, units, behaviour };
}

/** Tuned wires with one to three units each, and bins of 20 ms. */
export function tunedArray(channels: number, unitsEach: number, scene: Partial<Scene>) {
  const { units, ...rest } = wires(channels, scene);
  return reaching(
    { ...rest, units: units.filter((_, at) => at % SHAPES.length < unitsEach) },
    0.02,
  );
}
