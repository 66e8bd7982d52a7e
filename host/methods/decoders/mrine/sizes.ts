// The network's sizes, from the options and the budget.
import type { MrineOptions } from "../../../model/stages/mrine.ts";
import { firstThatRuns } from "../../pace.ts";
import type { Context } from "./options.ts";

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
  context: Context,
): MrineOptions {
  const shapes = sizesToTry(context).map(
    (sizes) => ({ method: "mrine", options: { ...rest, ...sizes } }) as const,
  );
  return firstThatRuns(shapes, { binSeconds }, context).options;
}

/** From the most accurate to the smallest. What the user has set stays as it is. */
function sizesToTry({ size = "device", latents, width, depth, bits }: Context): Sizes[] {
  const usual = SIZES[size];
  return [usual, usual, ...(size === "device" ? SMALLER : [])].map((own, index) => ({
    latents: latents ?? own.latents,
    width: width ?? own.width,
    depth: depth ?? usual.depth,
    bits: bits ?? (index === 0 ? 32 : 8),
  }));
}
