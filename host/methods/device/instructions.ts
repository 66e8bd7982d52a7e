// A model of what each stage costs, for when there is no image to count. Its coefficients were fitted
// to QEMU's counts for a Cortex-M4, with learning on and a usual amount of activity.
import type { BinnerOptions } from "../../model/stages/binner.ts";
import type { CoderOptions } from "../../model/stages/coder.ts";
import type { FdaOptions } from "../../model/stages/fda.ts";
import type { FrontendOptions } from "../../model/stages/frontend.ts";
import type { StageName, StageShape } from "../../model/stages/index.ts";
import type { KalmanOptions } from "../../model/stages/kalman.ts";
import { type MrineOptions, signalsOf, sizesOf } from "../../model/stages/mrine.ts";
import { type MultilayerOptions, advanceOf } from "../../model/stages/multilayer.ts";
import type { NirOptions } from "../../model/stages/nir.ts";
import { total } from "../../model/stages/options.ts";
import type { PgplvmOptions } from "../../model/stages/pgplvm.ts";
import type { PoglmOptions } from "../../model/stages/poglm.ts";
import type { RpntOptions } from "../../model/stages/rpnt.ts";
import type { SnnOptions } from "../../model/stages/snn.ts";
import type { SorterOptions } from "../../model/stages/sorter.ts";
import type { ThresholdOptions } from "../../model/stages/threshold.ts";
import type { WienerOptions } from "../../model/stages/wiener.ts";
import { EEG_COSTS, productOf } from "./eeg-instructions.ts";

/** Of a decoder's worst bin over its mean. The lean rule stays under it, and the paper's reaches it. */
export const WORST_BIN_RATIO = 2;
const USUAL_RATE_HZ = 20;
/** For one operation on floats, with its loads and stores. */
const FLOAT_INSTRUCTIONS = 3.1;

/** What sets the pace of a pipeline. */
export interface Pace {
  readonly sampleRate?: number;
  readonly binSeconds?: number;
  /** Of a unit, on average. */
  readonly rateHz?: number;
}

export interface Work {
  /** For a frame of all channels. */
  readonly perSample: number;
  /** The same for the frame at which all that recurs falls due. By default every frame is alike. */
  readonly worstSample: number;
  readonly perBin: number;
}

/** `spikes` is a unit's in one sample. */
type Cost<Options = never> = (options: Options, spikes: number) => Partial<Work>;

/** `crowding` is how fast the search grows where spikes overlap. */
const sorter =
  (perSpike: number, crowding: number): Cost<SorterOptions> =>
  ({ groups, length, hop }, spikes) => ({
    perSample: total(
      groups.map(({ channels, units, sources = 0 }) => {
        const awake = 1 - Math.exp(-90 * units * spikes);
        const matching = awake * units * channels * (length + 4);
        const explaining =
          units *
          spikes *
          length *
          (perSpike * units * (1 + crowding * units * spikes) + 110 * channels);
        return (
          matching +
          explaining +
          3 * channels * sources +
          (500 + 400 * channels + 100 * units) / hop
        );
      }),
    ),
  });

/** For each product of a step of FISTA that skips nothing. */
const DENSE_INSTRUCTIONS = 3.4;

/** Its steps work only near spikes: `perActive` is for each product, in the share of time that those last. */
const coder =
  (perActive: number): Cost<CoderOptions & { isConstant?: boolean }> =>
  ({ groups, length, hop, lag, steps, isConstant }, spikes) => ({
    perSample: total(
      groups.map(({ channels, units }) => {
        const products = (steps * (hop + lag) * units * channels * length) / hop;
        const sparse = isConstant ? Infinity : perActive * units * spikes * length;
        return products * Math.min(sparse, DENSE_INSTRUCTIONS) + (500 * channels) / hop;
      }),
    ),
  });

/** The additions and products of `multilayer`, for a frame of all channels. */
export function floatOperationsOf(options: MultilayerOptions): number {
  const { length, steps, taps, widths } = options;
  const perStep = widths.flatMap((own) =>
    taps.map((_, depth) => {
      const [channels, filters] = own.slice(depth);
      const transforms = 4.4 * Math.log2(length / 2) * (channels + filters);
      const solves = 4 * (2 * channels * filters + Math.min(channels, filters) ** 2);
      return transforms + solves + 16 * (channels + filters);
    }),
  );
  return (steps * length * total(perStep)) / advanceOf(options);
}

const COSTS: Readonly<Record<StageName, Cost>> = {
  ...EEG_COSTS,
  frontend: ({ channels, sections, groups, taps, referenced }: FrontendOptions) => ({
    perSample:
      12 +
      channels * (17 + 14 * sections.length + (referenced > 0 ? 14 : 0)) +
      total(groups.map((members) => members * (32 + members * 0.9 * taps))),
  }),
  threshold: ({ channels }: ThresholdOptions) => ({ perSample: 42 * channels }),
  comp: sorter(90, 0),
  hmm: sorter(180, 150),
  deconv: coder(1.45),
  crsae: coder(0.52),
  gcsc: coder(0.86),
  binner: ({ lfp = 0 }: BinnerOptions) => ({ perSample: 3 + 22 * lfp }),
  mrine: (options: MrineOptions) => {
    const { channels, lfp, latents, outputs, bits } = options;
    const tracks = [...signalsOf(options), "fused" as const].map((own) => sizesOf(options, own));
    const layers = [...tracks, [latents, outputs]].flatMap((sizes) =>
      sizes.slice(1).map((size, at) => size * (sizes[at] * productOf(bits) + 40)),
    );
    return { perBin: 45 * (channels + lfp) + 40 * latents * tracks.length + total(layers) };
  },
  multilayer: (options: MultilayerOptions) => ({
    perSample: FLOAT_INSTRUCTIONS * floatOperationsOf(options),
  }),
  wiener: ({ channels, outputs, lags }: WienerOptions) => ({
    perBin: channels * (35 + 2.4 * lags * outputs),
  }),
  kalman: ({ channels, outputs }: KalmanOptions) => ({
    perBin: channels * (35 + 2.4 * Math.max(outputs, 8)) + 12 * outputs ** 2,
  }),
  fda: (own: FdaOptions) => {
    const { channels, width, fieldWidth } = own;
    const keys = own.summaries || channels;
    const block = 2 * width * (width + own.hidden + keys) + own.summaries * width;
    const field = own.fieldDepth * 2 * fieldWidth * (width + fieldWidth);
    const products = channels * (own.lags * width + own.depth * block) + field;
    return { perBin: (productOf(own.bits) + 1.6) * products };
  },
  nir: ({ channels, outputs, cells, links }: NirOptions) => {
    const sizes = [...cells, outputs];
    const linked = links.map(
      ([source, target]) =>
        sizes[target] * (110 + (source < 0 ? 3.4 * channels : 1.2 * sizes[source])),
    );
    return { perBin: 35 * channels + 110 * total(sizes) + total(linked) };
  },
  rpnt: ({
    channels,
    outputs,
    sites,
    width,
    depth,
    crossDepth,
    lags,
    heads,
    taps,
    bits,
  }: RpntOptions) => {
    const row = productOf(bits) * width;
    const block = width * (8 * row + 300);
    const past = lags * (25 * width + heads * (150 + 8 * taps ** 2));
    const site = depth * (block + past) + crossDepth * block + row * (width + outputs);
    return { perBin: channels * (50 + row) + sites.length * site };
  },
  pgplvm: ({ channels, outputs, latents, side, hasReadout }: PgplvmOptions) => ({
    perBin:
      side ** latents * (200 + 5 * channels + 5 * latents * side + (hasReadout ? 5 * outputs : 0)),
  }),
  poglm: ({ channels, latents, lags, bits }: PoglmOptions) => ({
    perBin: channels * (600 + 20 * lags + productOf(bits) * (channels + 4 * latents)),
  }),
  snn: ({ channels, cells: [first, second], traces }: SnnOptions) => {
    const synapses = first * (4.6 * channels + 1.1 * first + 1.9 * second);
    return { perBin: synapses * (traces ? 6.5 : 1) + 118 * (channels + first + second) };
  },
};

export function workOf(stages: readonly StageShape[], pace: Pace): Work {
  const spikes = (pace.rateHz ?? USUAL_RATE_HZ) / (pace.sampleRate ?? Infinity);
  const each = stages.map(({ method, options }) => COSTS[method](options as never, spikes));
  return {
    perSample: total(each.map(({ perSample = 0 }) => perSample)),
    worstSample: total(each.map(({ perSample = 0, worstSample = perSample }) => worstSample)),
    perBin: total(each.map(({ perBin = 0 }) => perBin)),
  };
}

/** Instructions a second. */
export function demandOf(stages: readonly StageShape[], pace: Pace): number {
  const { perSample, perBin } = workOf(stages, pace);
  return perSample * (pace.sampleRate ?? 0) + perBin / (pace.binSeconds ?? Infinity);
}
