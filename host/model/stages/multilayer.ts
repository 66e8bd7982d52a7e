import * as z from "zod/mini";
import {
  type Layout,
  Part,
  type Range,
  type Slot,
  parameter,
  pooled,
  quietCounter,
  scratch,
  state,
} from "../layout.ts";
import type { StageType } from "../stage-type.ts";
import { mailboxLayout } from "./mailbox.ts";
import { VOLTAGE_CHANNELS_MAX, hop, integer, startsOf, total } from "./options.ts";

/** The frequencies in a tile, and the reals that hold one complex number for each of them. */
export const TILE_BINS = 4;
export const TILE_REALS = 8;
export const STEPS_MAX = 256;
export const RANK_MAX = 8;
export const FILTERS_MAX = 64;

/** The instructions for one operation on floats, with its loads and stores. */
const FLOAT_COST = 3.1;

const FINITE: Range = [-1e38, 1e38];
/** Squares of these, and their sums, are finite. */
const SPECTRUM_RANGE: Range = [-(2 ** 32), 2 ** 32];
/** ρ, λ, μ and α − 1. */
const WEIGHT_RANGES: readonly Range[] = [
  [2 ** -10, 2 ** 10],
  [0, 2 ** 16],
  [2 ** -10, 2 ** 10],
  [-1, 1],
];
/** The slope, reach and memory of the pursuit, then the slope and reach of its output. */
const SOFTNESS_RANGES: readonly Range[] = [
  [0, 1],
  [0, 0.5],
  [0, 1],
  [0, 1],
  [0, 0.5],
];

const options = z
  .strictObject({
    channels: integer(1, VOLTAGE_CHANNELS_MAX),
    hop,
    /** The samples in a block, and those that are dropped at each end of it. */
    length: z.literal([64, 128, 256, 512, 1024]),
    margin: integer(4, 256).check(z.multipleOf(4)),
    /** Of ADMM, on each block. */
    steps: integer(1, STEPS_MAX),
    /** The terms that a patch has for each layer, at most. */
    rank: integer(1, RANK_MAX),
    /** The length of each layer's filters. */
    taps: z.array(integer(1, 128)).check(z.minLength(1), z.maxLength(2)),
    /** For each group: its channels, then the filters of each layer. */
    widths: z.array(z.array(integer(1, FILTERS_MAX))).check(z.minLength(1)),
  })
  .check(
    z.refine(
      (own) =>
        advanceOf(own) > 0 && advanceOf(own) % own.hop === 0 && total(own.taps) <= own.margin,
      { path: ["margin"] },
    ),
    z.refine(
      ({ widths, taps, channels }) =>
        widths.every(({ length }) => length === taps.length + 1) &&
        total(widths.map(([members]) => members)) === channels,
      { path: ["widths"] },
    ),
  );
export type MultilayerOptions = z.infer<typeof options>;

export const multilayer: StageType<MultilayerOptions> = {
  kind: 13,
  shrinkHint: "fit it again with --budget",
  takesPatches: true,
  codeKiB: 9,
  options,
  ports: ({ channels, hop }) => ({
    input: { kind: "signal", width: 0, hop, traces: channels },
    output: { kind: "spikes", width: 0, hop, traces: channels },
  }),
  delay,
  traces: { given: [{ name: "restored", help: "the restored signal", isOutput: true }], delay },
  layout,
  cost: (own) => ({ perSample: FLOAT_COST * floatOperationsOf(own) }),
};

/** From one block to the next. */
export function advanceOf({ length, margin }: { length: number; margin: number }): number {
  return length - 2 * margin;
}

function delay({ length, margin, hop }: MultilayerOptions): number {
  return length - margin - hop;
}

/** The additions and products for a frame of all channels. */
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

/** A term is a scale, a weight for each channel, and taps for each filter. */
function termWordsOf({ rank, taps, widths }: MultilayerOptions): number {
  const words = widths.flatMap((own) =>
    taps.map((count, at) => Math.min(rank, own[at]) * (1 + own[at] + own[at + 1] * count)),
  );
  return total(words);
}

function layout(options: MultilayerOptions): Layout {
  const { channels, hop, length, margin, rank, widths } = options;
  const pursuits = pursuitLayouts(options, "F32");
  const perChannel = (): Slot => parameter("I16", [channels]);
  return {
    hop,
    margin,
    filled: state("I32", [], [0, advanceOf(options) / hop - 1]),
    windows: state("I16", [channels, length]),
    restored: state("I16", [channels, advanceOf(options)]),
    stepLevels: parameter("F32", [channels], [2 ** -10, 1024]),
    floors: perChannel(),
    ceilings: perChannel(),
    baselines: perChannel(),
    fittedMeans: perChannel(),
    meansQ8: state("I32", [channels], [-32768 << 8, (32768 << 8) - 1]),
    groups: pooled(
      widths.map(([members], at) => ({
        channels: parameter("I16", [members], [0, channels - 1]),
        pursuit: pursuits[at],
      })),
    ),
    mailbox: {
      rank,
      ...mailboxLayout(termWordsOf(options)),
      refactored: quietCounter(),
    },
  };
}

export interface PursuitShape {
  readonly length: number;
  readonly steps: number;
  readonly taps: readonly number[];
  readonly widths: readonly (readonly number[])[];
}

/** The blocks of all passes of the transform, each of which has three twiddles. */
function twiddleBlocksOf(length: number): number {
  const bins = length / 2;
  let blocks = bins / 16 + (Math.log2(bins) % 2);
  for (let span = 16; span <= bins; span *= 4) blocks += bins / span;
  return blocks;
}

/** Each group's. They share their scratch, and the host's checks also lay them out in F64. */
export function pursuitLayouts(shape: PursuitShape, real: "F32" | "F64"): Layout[] {
  const { length, steps, taps, widths } = shape;
  const tiles = length / 2 / TILE_BINS;
  const widest = (depth: number): number => Math.max(...widths.map((own) => own[depth]));
  /** Runs for the channels or filters at some depths, of which each group takes as many as it has. */
  const runs = (...depths: number[]): Part[][] => {
    const counts = depths.map(widest);
    const whole = scratch(real, [total(counts), length]);
    return startsOf(counts).map((first, at) =>
      widths.map((own) => new Part(whole, first * length, [own[depths[at]], length])),
    );
  };
  const table = parameter(real, [twiddleBlocksOf(length) * 3 * TILE_REALS], [-1, 1]);
  // As a part, it is not pooled.
  const twiddles = new Part(table, 0, table.shape);
  const vectors = scratch(real, [3 * Math.max(...widths.flat()) * TILE_REALS]);
  const shared = [0, 1, 1, 1].map((more) => runs(...taps.map((_, depth) => depth + more)));
  const layers = pooled(
    widths.flatMap((own, group) =>
      taps.map((count, depth) => {
        const [channels, filters] = own.slice(depth);
        const rows = Math.min(channels, filters);
        const [signal, coefficients, codes, duals] = shared.map((parts) => parts[depth][group]);
        return {
          taps: count,
          weights: parameter(real, [WEIGHT_RANGES.length], (index) => WEIGHT_RANGES[index]),
          twiddles,
          spectra: state(real, [tiles, channels * filters * TILE_REALS], SPECTRUM_RANGE),
          factors: state(real, [tiles, ((rows * (rows + 1)) / 2) * TILE_REALS], FINITE),
          norms: state(real, [filters], [1 / 64, FINITE[1]]),
          signal,
          coefficients,
          codes,
          duals,
          vectors,
        };
      }),
    ),
  );
  const [lows, highs, samples, estimates, moves] = [0, 0, 0, 0, 0].map((depth) => runs(depth)[0]);
  return pooled(
    widths.map(([channels], group) => ({
      steps,
      block: {
        lows: lows[group],
        highs: highs[group],
        samples: samples[group],
        estimates: estimates[group],
        moves: moves[group],
      },
      softness: parameter(real, [SOFTNESS_RANGES.length], (index) => SOFTNESS_RANGES[index]),
      gains: parameter(real, [channels, length / 2], [0, 1]),
      layers: layers.slice(group * taps.length, (group + 1) * taps.length),
    })),
  );
}
