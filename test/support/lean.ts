// What the lean paths are held to, in tests and benchmarks alike.
import { meanR2 } from "../../host/evaluate/metrics.ts";
import { type FitOptions, VoltagePipeline, fit, voltageOf } from "../../host/index.ts";
import { targetOf } from "../../host/io/select.ts";
import { tunedArray } from "./arrays.ts";
import { CELL_FLOORS, openCells } from "./real-cells.ts";
import { type Known, type SetName, openSet, record } from "./sorting.ts";

/** On the recordings of cells, these are 0.03 under the default `comp`. */
export const LEAN_FLOORS = {
  easy_n10: 0.98,
  easy_n20: 0.95,
  difficult_n10: 0.96,
  difficult_n20: 0.76,
  purkinje: 0.937,
  bursts_widening: 0.967,
  synchrony: 0.968,
  chewing: 0.959,
  chewing_half: 0.878,
  late_unit: 0.935,
  control: 0.969,
  far_cells: 0.969,
  starling: 0.97,
};

export function openLean(name: string): Promise<Known> {
  return name in CELL_FLOORS
    ? openCells(name as keyof typeof CELL_FLOORS)
    : openSet(name as SetName);
}

const FEATURES = {
  full: { lean: false },
  crossings: { lean: true },
  power: { features: "power" },
  both: { features: "both" },
} satisfies Record<string, FitOptions>;

/** The R² on a new recording from each kind of feature. An LFP and some hum lie under the spikes. */
export async function decodingOf(decoder: "wiener" | "snn", channels: number, seconds: number) {
  const [training, test] = [1, 2].map((seed) => {
    const scene = tunedArray(channels, 3, { sampleRate: 20_000, seconds, seed });
    const samples = record(scene).samples.map((value, at) => {
      const turns = (2 * Math.PI * Math.floor(at / channels)) / scene.sampleRate;
      return value + 2000 * Math.sin(9 * turns + (at % channels)) + 100 * Math.sin(60 * turns);
    });
    return {
      samples,
      voltage: voltageOf(samples, scene),
      velocity: targetOf(scene.behaviour).values,
    };
  });
  const scores: Record<string, number> = {};
  for (const [name, options] of Object.entries(FEATURES)) {
    const model = await fit(`threshold+${decoder}`, training.voltage, options);
    const { values } = (await VoltagePipeline.load(model)).push(test.samples);
    scores[name] = meanR2(Float64Array.from(values), test.velocity.subarray(0, values.length), 2);
  }
  return scores as Record<keyof typeof FEATURES, number>;
}
