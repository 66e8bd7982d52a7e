import { LAGS_MAX } from "../../../model/stages/decoder.ts";
import { DEPTH_MAX, LATENTS_MAX, WIDTH_MAX } from "../../../model/stages/fda.ts";
import type { FitContext } from "../../context.ts";
import { BITS, PASSES_MAX, SIZE } from "../../networks/options.ts";
import { type Chosen, integer, toggle } from "../../options.ts";

export const OPTIONS = {
  lags: integer(1, LAGS_MAX, "the bins in a channel's token; by default those in a second"),
  passes: integer(0, PASSES_MAX, "the most passes over the recording"),
  ...SIZE,
  /** The features or filters in each layer. It overrides `size`. */
  width: integer(4, WIDTH_MAX, "the features of a token, 4 or more for each head", 4),
  /** The blocks or layers. It overrides `size`. */
  depth: integer(0, DEPTH_MAX, "the blocks of attention"),
  /** The heads of attention in each block. It overrides `size`. */
  heads: integer(1, WIDTH_MAX / 4, "the heads of attention in each block"),
  /** The hidden variables that a model infers. */
  latents: integer(4, LATENTS_MAX, "the dimensions of the flow, no fewer than the outputs", 4),
  ...BITS,
  /** fda: lets the input means follow the signal as it runs. */
  followMeans: toggle("let the input means follow the signal as it runs"),
};

export const ADAPT_OPTIONS = {
  /** fda: aligns by the flow's own likelihood, and uses no sample of the recording that it was fitted on. */
  sourceFree: toggle("align by the flow's own likelihood, and not by MMD"),
};

export type Choices = Chosen<typeof OPTIONS>;
export type Context = FitContext<typeof OPTIONS>;
