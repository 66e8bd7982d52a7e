import { DEPTH_MAX, LATENTS_MAX, WIDTH_MAX } from "../../../model/stages/mrine.ts";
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
