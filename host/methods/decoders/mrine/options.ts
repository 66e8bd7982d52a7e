import {
  DEPTH_MAX,
  LATENTS_MAX,
  type MrineOptions,
  WIDTH_MAX,
} from "../../../model/stages/mrine.ts";
import type { FitContext } from "../../context.ts";
import { BITS, PASSES_MAX, SIZE } from "../../networks/options.ts";
import { integer } from "../../options.ts";
import { SPIKES_ONLY } from "../options.ts";

export const OPTIONS = {
  passes: integer(0, PASSES_MAX, "the most passes over the recording"),
  ...SIZE,
  width: integer(1, WIDTH_MAX, "the features in each hidden layer"),
  depth: integer(1, DEPTH_MAX, "the hidden layers of each signal's encoder"),
  latents: integer(8, LATENTS_MAX, "the state of each Kalman filter", 8),
  ...BITS,
  ...SPIKES_ONLY,
};

export type Context = FitContext<typeof OPTIONS>;

type Sizes = Pick<MrineOptions, "latents" | "width" | "depth" | "bits">;

const SIZES = {
  device: { latents: 32, width: 64, depth: 1 },
  paper: { latents: 64, width: 128, depth: 3 },
};
/** What a budget may shrink the device's network to, in turn. */
const SMALLER = [
  { latents: 32, width: 32 },
  { latents: 16, width: 32 },
  { latents: 16, width: 16 },
  { latents: 8, width: 8 },
];

/** From the most accurate to the smallest. What the user has set stays as it is. */
export function sizesToTry({ size = "device", latents, width, depth, bits }: Context): Sizes[] {
  const usual = SIZES[size];
  return [usual, usual, ...(size === "device" ? SMALLER : [])].map((own, index) => ({
    latents: latents ?? own.latents,
    width: width ?? own.width,
    depth: depth ?? usual.depth,
    bits: bits ?? (index === 0 ? 32 : 8),
  }));
}
