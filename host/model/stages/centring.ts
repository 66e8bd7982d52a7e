// What the decoders of centred counts share. It mirrors the kernels' classes Centring, Synapses and Rest.
import * as z from "zod/mini";
import { type Layout, type Slot, counter, parameter, state } from "../layout.ts";
import { readerLayout } from "./decoder.ts";
import { type MonitorOptions, monitorLayout } from "./monitor.ts";
import { integer } from "./options.ts";

/** Learning steps between consolidations, and bins between updates of the input means. */
export const PERIOD = 50;

export const centringOptions = z.strictObject({
  meanRateQ24: integer(0, Math.floor(2 ** 24 / PERIOD)),
  jumpEnergyQ16: integer(0, 1 << 30),
  flatBinsMax: integer(1, 65535),
  biasQ8: integer(0, 4096),
});
export type CentringOptions = z.infer<typeof centringOptions>;

/** The share of the way that a running mean moves in one bin. */
export const rateQ16 = integer(0, 1 << 16);

export const restOptions = z.strictObject({
  rateQ16,
  limitQ12: integer(0, 1 << 24),
  settleBins: integer(1, 1 << 24),
});
export type RestOptions = z.infer<typeof restOptions>;

export function centringLayout(
  channels: number,
  options: CentringOptions,
  monitor: MonitorOptions | undefined,
  noticesRest: boolean,
): Layout {
  const meanQ15 = state("I32", [channels]);
  return {
    meanRateQ24: options.meanRateQ24,
    jumpEnergyQ16: options.jumpEnergyQ16,
    biasQ8: options.biasQ8,
    reader: readerLayout(channels, state),
    watch: {
      flatBinsMax: options.flatBinsMax,
      flatBins: state("U16", []),
      signature: state("I32", []),
      lost: counter(),
    },
    gainQ16: parameter("I32", [channels]),
    meanQ15,
    sums: state("I32", [channels]),
    age: state("U8", [], [0, PERIOD - 1]),
    jumped: state("U8", []),
    monitor: monitorLayout(monitor, meanQ15),
    keptQ15: noticesRest ? state("I32", [channels]) : null,
  };
}

export function synapsesLayout(
  weights: Slot,
  activity: Slot,
  noiseQ18 = 0,
  traces: Layout | null = null,
): Layout {
  return {
    weights,
    noiseQ18,
    activity,
    activityEnergy: state("I64", []),
    age: state("U8", [], [0, PERIOD - 1]),
    traces,
  };
}

export function restLayout({ rateQ16, limitQ12, settleBins }: RestOptions, zeroQ12: Slot): Layout {
  return {
    rateQ16,
    limitQ12,
    settleBins,
    zeroQ12,
    energyQ12: state("I32", []),
    stillBins: state("I32", []),
    restedBins: state("I32", []),
  };
}
