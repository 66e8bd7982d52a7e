import { times } from "../../../math/statistics.ts";
import { packed } from "../../../math/wasm.ts";
import { USLEEP_DEPTH_MAX, type UsleepOptions } from "../../../model/stages/usleep.ts";
import type { FitContext } from "../../context.ts";
import { BITS, PASSES_MAX, chooseNetwork, withPrecisions } from "../../networks/options.ts";
import { choice, integer } from "../../options.ts";
import { CLASS_OPTIONS, NORMALISER_OPTIONS } from "../options.ts";
import type { Study } from "../study.ts";

export const OPTIONS = {
  ...CLASS_OPTIONS,
  /** usleep: its layers normalise by a person's spectrum, which is the default, a person's variance, or everyone's variance. */
  norm: choice(
    ["psd", "instance", "batch"],
    "normalise by a person's spectrum, which is the default, a person's variance, or everyone's",
  ),
  ...NORMALISER_OPTIONS,
  width: integer(4, 64, "the filters of the first level", 4),
  depth: integer(1, USLEEP_DEPTH_MAX, "the levels of the U-Net"),
  passes: integer(0, PASSES_MAX, "the most passes over the recordings"),
  ...BITS,
};

export type Context = FitContext<typeof OPTIONS>;

const NORMALISED_LEVELS = 3;
const [TAPS, DEPTH] = [5, 4];
const WIDTHS = [16, 8, 4];
const [FIRST_REACH, REACH] = [9, 3];

export function chooseSizes(
  { framing, binSeconds }: Study,
  classes: number,
  context: Context,
): UsleepOptions {
  const { norm = "psd", taps = TAPS, depth = DEPTH, width } = context;
  const sizes = (width ? [width] : WIDTHS).map((first) => {
    const levels = times(depth, (at) => ({
      width: packed(Math.round(first * (1 + at / 4))),
      reach: at === 0 ? FIRST_REACH : REACH,
      // Halved at each level, and odd.
      ...(at < NORMALISED_LEVELS && { taps: norm === "psd" ? (taps >> at) | 1 : 1 }),
    }));
    return { ...framing, levels, classes };
  });
  return chooseNetwork("usleep", withPrecisions(sizes, context), binSeconds, context);
}
