import { CODEBRAIN_LIMITS as LIMITS } from "../../../model/stages/codebrain.ts";
import type { FitContext } from "../../context.ts";
import { BITS, PASSES_MAX, PRETRAIN } from "../../networks/options.ts";
import { integer } from "../../options.ts";
import { CLASS_OPTIONS, INPUT_OPTIONS } from "../options.ts";

export const CODES = 128;

const SHARED = {
  /** codebrain, tokenizer: the entries in each codebook, 128 by default. */
  codes: integer(4, LIMITS.codes, `the entries in each codebook, ${CODES} by default`, 4),
  width: integer(4, LIMITS.width, "the features in each layer", 4),
  ...BITS,
};

export const TOKENIZER_OPTIONS = {
  ...INPUT_OPTIONS,
  passes: integer(0, PASSES_MAX, "the most passes over the recordings"),
  ...SHARED,
};

export const OPTIONS = {
  ...CLASS_OPTIONS,
  ...PRETRAIN,
  pretrainPasses: integer(0, PASSES_MAX, "the most passes in pretraining; with 0 there is none"),
  passes: integer(0, PASSES_MAX, "the most passes that tune the whole encoder to the labels"),
  depth: integer(0, LIMITS.depth, "the blocks of the encoder"),
  ...SHARED,
};

export type Context = FitContext<typeof OPTIONS>;
