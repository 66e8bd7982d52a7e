import { USLEEP_DEPTH_MAX } from "../../../model/stages/usleep.ts";
import type { FitContext } from "../../context.ts";
import { BITS, PASSES_MAX } from "../../networks/options.ts";
import { choice, integer } from "../../options.ts";
import { CLASS_OPTIONS, NORMALISER_OPTIONS } from "../options.ts";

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
