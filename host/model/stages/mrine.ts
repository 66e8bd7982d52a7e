import * as z from "zod/mini";
import { packed } from "../../math/wasm.ts";
import { type Layout, counter, parameter, state } from "../layout.ts";
import type { StageType } from "../stage-type.ts";
import { CHANNELS_MAX, widths } from "./decoder.ts";
import {
  type Curve,
  bits,
  denseLayout,
  floatParameter,
  floatScratch,
  floatState,
  inletFields,
  inletLayout,
  perceptronLayout,
  productCost,
} from "./layers.ts";
import { integer, total, vectors } from "./options.ts";

export const LATENTS_MAX = 256;
export const WIDTH_MAX = 512;
export const DEPTH_MAX = 4;
export const CURVE: Curve = "relu";

/** As assembly/core/modes.ts holds them. The least is a little lower, as a float32 rounds it. */
const MEAN_MAX = 1e4;
const VARIANCES = [9e-7, 1e6] as const;

const options = z
  .strictObject({
    channels: integer(0, CHANNELS_MAX),
    /** The channels of LFP. */
    lfp: integer(0, CHANNELS_MAX),
    outputs: widths.outputs,
    /** Of each filter: two for each of its modes. */
    latents: vectors(LATENTS_MAX),
    /** Of every hidden layer, and how many each signal's encoder has. */
    width: integer(1, WIDTH_MAX),
    depth: integer(1, DEPTH_MAX),
    bits,
    ...inletFields,
    lfpFollowQ24: inletFields.followQ24,
  })
  .check(z.refine(({ channels, lfp }) => channels + lfp > 0, { path: ["channels"] }));
export type MrineOptions = z.infer<typeof options>;

export type Signal = "spikes" | "lfp";
export type TrackName = Signal | "fused";

/** Those that a model has, in the order of its port. */
export function signalsOf({ channels, lfp }: MrineOptions): Signal[] {
  return (["spikes", "lfp"] as const).filter((_, at) => [channels, lfp][at] > 0);
}

/** Of a track's encoder, from its input on. */
export function sizesOf(own: MrineOptions, track: TrackName): number[] {
  const { channels, lfp, latents, width, depth } = own;
  if (track === "fused") return [signalsOf(own).length * latents, width, latents];
  return [track === "lfp" ? lfp : channels, ...Array<number>(depth).fill(width), latents];
}

export const mrine: StageType<MrineOptions> = {
  kind: 16,
  shrinkHint: "fit mrine with --bits 8, or a smaller --width or --latents",
  takesLfp: true,
  codeKiB: 6,
  options,
  ports: ({ channels, lfp, outputs }) => ({
    input: { kind: "counts", width: channels + lfp, lfp, takesGaps: true },
    output: { kind: "values", width: outputs },
  }),
  layout,
  cost,
};

function layout(own: MrineOptions): Layout {
  const { channels, lfp, outputs, latents } = own;
  return {
    inlet: channels > 0 ? inletLayout(channels, own) : null,
    lfpInlet: lfp > 0 ? lfpInletLayout(own) : null,
    spikes: channels > 0 ? trackLayout(own, "spikes") : null,
    lfp: lfp > 0 ? trackLayout(own, "lfp") : null,
    fused: trackLayout(own, "fused"),
    readout: denseLayout(latents, outputs, own.bits),
    row: floatScratch(packed(Math.max(channels, lfp, latents, outputs))),
    joined: floatScratch(sizesOf(own, "fused")[0]),
  };
}

function lfpInletLayout({ lfp, lfpFollowQ24 }: MrineOptions): Layout {
  return {
    gains: floatParameter(lfp),
    means: floatState(32767, lfp),
    followQ24: lfpFollowQ24,
    clipped: counter(),
  };
}

function trackLayout(own: MrineOptions, track: TrackName): Layout {
  const modes = own.latents / 2;
  return {
    encoder: perceptronLayout(sizesOf(own, track), CURVE, own.bits),
    filter: {
      poles: parameter("F32", [2, modes], [-1, 1]),
      noises: parameter("F32", [modes], VARIANCES),
      means: floatState(MEAN_MAX, 2, modes),
      variances: state("F32", [modes], VARIANCES),
    },
  };
}

function cost(own: MrineOptions): { perBin: number } {
  const { channels, lfp, latents, outputs } = own;
  const tracks = [...signalsOf(own), "fused" as const].map((track) => sizesOf(own, track));
  const layers = [...tracks, [latents, outputs]].flatMap((sizes) =>
    sizes.slice(1).map((size, at) => size * (sizes[at] * productCost(own.bits) + 40)),
  );
  return { perBin: 45 * (channels + lfp) + 40 * latents * tracks.length + total(layers) };
}
