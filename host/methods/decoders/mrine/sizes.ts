// The network's sizes, from the options and the budget.
import { InputError, checkInteger } from "../../../model/errors.ts";
import {
  DEPTH_MAX,
  LATENTS_MAX,
  type MrineOptions,
  WIDTH_MAX,
} from "../../../model/stages/mrine.ts";
import type { FitContext } from "../../method.ts";
import { firstThatRuns } from "../../pace.ts";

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

export function chooseOptions(
  rest: Omit<MrineOptions, keyof Sizes>,
  binSeconds: number,
  context: FitContext,
): MrineOptions {
  const shapes = sizesToTry(context).map(
    (sizes) => ({ method: "mrine", options: { ...rest, ...sizes } }) as const,
  );
  return firstThatRuns(shapes, { binSeconds }, context).options;
}

/** From the most accurate to the smallest. What the user has set stays as it is. */
function sizesToTry({ size = "device", latents, width, depth, bits }: FitContext): Sizes[] {
  if (width !== undefined) checkInteger("--width", width, 1, WIDTH_MAX);
  if (depth !== undefined) checkInteger("--depth", depth, 1, DEPTH_MAX);
  if (latents !== undefined) checkInteger("--latents", latents, 8, LATENTS_MAX);
  if (latents !== undefined && latents % 8 !== 0)
    throw new InputError(`--latents of mrine must be a multiple of 8, like 32, not ${latents}.`);
  const usual = SIZES[size];
  return [usual, usual, ...(size === "device" ? SMALLER : [])].map((own, index) => ({
    latents: latents ?? own.latents,
    width: width ?? own.width,
    depth: depth ?? usual.depth,
    bits: bits ?? (index === 0 ? 32 : 8),
  }));
}
