// The public sorting sets, and how a sorter's accuracy is measured. No fit is given the truth.
import { join } from "node:path";
import {
  type FitOptions,
  type SpikeScore,
  type SpikeTrain,
  type Voltage,
  type VoltageModel,
  VoltagePipeline,
  fit,
  openSpikes,
  openVoltage,
  scoreSpikes,
  sort,
  voltageOf,
} from "../../host/index.ts";
import type { VoltageMethodName } from "../../host/methods/index.ts";
import { unitQuality } from "../../host/io/spikes/quality.ts";
import { type Scene, simulateVoltage } from "../../host/io/synthetic/extracellular.ts";
import { DATA } from "./protocol.ts";

export const SORTING_DATA = join(DATA, "sorting");
export const SORTERS = ["hmm", "comp"] as const;
export const CODERS = ["deconv", "crsae", "gcsc"] as const;
export type SorterName = (typeof SORTERS | typeof CODERS)[number];

/** The least accuracy of hmm. That of the others is lower by `ALLOWANCE`. */
export const FLOORS = {
  quiroga_easy1: 0.99,
  easy_n10: 0.98,
  easy_n20: 0.97,
  easy_n30: 0.85,
  difficult_n10: 0.95,
  difficult_n20: 0.7,
  easy_n10_dense: 0.96,
  easy_n10_drift: 0.96,
  tetrode: 0.96,
};
export type SetName = keyof typeof FLOORS;
const ALLOWANCE = 0.03;

export function floorOf(set: SetName, method: VoltageMethodName): number {
  return FLOORS[set] - (method === "hmm" ? 0 : ALLOWANCE);
}

export interface Known {
  readonly voltage: Voltage;
  readonly truth: SpikeTrain;
}

export async function openSet(set: SetName): Promise<Known> {
  const path = join(SORTING_DATA, set);
  return {
    voltage: await openVoltage(`${path}.npz`),
    truth: await openSpikes(`${path}.truth.csv`),
  };
}

export function record(scene: Scene): Known & { samples: Int16Array } {
  const { samples, truth } = simulateVoltage(scene);
  return { voltage: voltageOf(samples, scene), truth, samples };
}

export interface Sorted {
  readonly model: VoltageModel;
  readonly spikes: SpikeTrain;
}

export async function fitAndSort(
  method: VoltageMethodName,
  voltage: Voltage,
  { learn, ...options }: FitOptions & { learn?: boolean } = {},
): Promise<Sorted> {
  const model = await fit(method, voltage, options);
  return { model, spikes: await sort(await VoltagePipeline.load(model, { learn }), voltage) };
}

export async function fitAndScore(
  method: VoltageMethodName,
  { voltage, truth }: Known,
  options: FitOptions & { learn?: boolean } = {},
): Promise<Sorted & SpikeScore> {
  const sorted = await fitAndSort(method, voltage, options);
  return { ...sorted, ...scoreSpikes(sorted.spikes, truth) };
}

export interface Agreement {
  /** Shared spikes over those that either sorter found. */
  readonly agreement: number;
  readonly spikes: number;
  /** The larger of the two sorters' shares of intervals under 2 ms. */
  readonly violationShare: number;
}

/** For each unit that hmm finds in the real tetrode recording, how another sorter's best match compares. */
export async function agreementOnLocust(method: SorterName = "comp"): Promise<Agreement[]> {
  const format = { dtype: "int16", channels: 4, rate: 15_000 };
  const voltage = await openVoltage(join(SORTING_DATA, "locust.raw"), format);
  const hmm = (await fitAndSort("hmm", voltage)).spikes;
  const other = (await fitAndSort(method, voltage)).spikes;
  const [ofHmm, ofOther] = [hmm, other].map((spikes) =>
    unitQuality(spikes, format.rate, voltage.length / format.rate),
  );
  return scoreSpikes(other, hmm).units.map(({ unit, match, accuracy }) => ({
    agreement: accuracy,
    spikes: ofHmm[Number(unit)].count,
    violationShare: Math.max(
      ofHmm[Number(unit)].violationShare,
      match === null ? 0 : ofOther[Number(match)].violationShare,
    ),
  }));
}
