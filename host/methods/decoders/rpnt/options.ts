import * as z from "zod/mini";
import { HEAD_STEP, LIMITS } from "../../../model/stages/rpnt.ts";
import type { FitContext } from "../../context.ts";
import { grouping } from "../../frontend/options.ts";
import { BITS, PRETRAIN, SIZE } from "../../networks/options.ts";
import { type Option, arrayOf, earlierModel, integer, numberOf } from "../../options.ts";
import { UNLABELLED } from "../options.ts";

const PASSES_MAX = 1e5;

const places: Option<readonly (readonly number[])[]> = {
  schema: arrayOf(z.tuple([z.number(), z.number()])),
  help: "where the sites lie; by default in a row, one unit apart",
  takes: "an x and a y for each site, like 0,0/4,1.5",
  argument: "<positions>",
  read: (text) => text.split("/").map((place) => place.split(",").map(numberOf)),
};

export const OPTIONS = {
  ...PRETRAIN,
  /** The most passes in pretraining. With 0 there is none. */
  pretrainPasses: integer(0, PASSES_MAX, "the most passes in pretraining; with 0 there is none"),
  base: earlierModel("start from an earlier model of rpnt, which sets the sizes"),
  ...UNLABELLED,
  /** rpnt: the arrays or probes that were recorded together: how many equal ones, or each one's channels. */
  sites: grouping(
    LIMITS.sites,
    "the number of equal arrays that were recorded together, or each one's channels",
  ),
  /** rpnt: each site's x and y, in a unit near the distance between neighbours. */
  places,
  /** rpnt: along each side of the kernel that attention's scores are convolved with. 1 is plain attention. */
  taps: integer(
    1,
    LIMITS.taps,
    "the side of the kernel that attention's scores are convolved with",
  ),
  lags: integer(1, LIMITS.lags, "the bins that attention looks back over"),
  passes: integer(0, PASSES_MAX, "the most passes over the labelled bins"),
  ...SIZE,
  width: integer(
    HEAD_STEP,
    LIMITS.width,
    `the features of a token, a multiple of ${HEAD_STEP} for each head`,
  ),
  depth: integer(1, LIMITS.depth, "the blocks that attend through time"),
  heads: integer(1, LIMITS.heads, "the heads of attention in each block"),
  ...BITS,
};

export type Context = FitContext<typeof OPTIONS>;
