import * as z from "zod/mini";
import { CELLS_MAX } from "../../../model/stages/snn.ts";
import type { FitContext } from "../../context.ts";
import { type Option, choice, earlierModel, integer, numberOf, real } from "../../options.ts";
import { CURSOR_OPTIONS } from "../cursor/options.ts";

const LEARNING_RATE_MAX = 4;

const cells = integer(8, CELLS_MAX, "", 8).schema;
const hidden: Option<readonly [number, number]> = {
  schema: z.tuple([cells, cells]),
  help: "the cells in the two hidden layers; by default the most that fit the budget",
  takes: `two multiples of 8 up to ${CELLS_MAX}, like 256,128`,
  argument: "<cells>",
  read: (text) => text.split(",").map(numberOf),
};

export const OPTIONS = {
  /** snn: by its own rule, which is the default, or through time, which is slower and more accurate. */
  train: choice(
    ["local", "bptt"],
    "by its own rule, which is the default, or slower and better through time",
  ),
  /** snn: the learning rule. */
  rule: choice(["lean", "paper"], "the learning rule; the paper's needs four times the memory"),
  /** snn: the cells in its two hidden layers, each a multiple of 8. */
  hidden,
  /** The most passes over the recording. With 0 a network's weights stay random. */
  passes: integer(0, 1000, "the most passes over the recording; with 0 the weights stay random"),
  /** snn: a factor on the rate at which the fitted model goes on learning. */
  learningRate: real(
    `a factor from 0 to ${LEARNING_RATE_MAX}`,
    (factor) => factor >= 0 && factor <= LEARNING_RATE_MAX,
    "scales the rate of `run --learn`",
  ),
  /** An earlier model of the same method to start from. It sets the sizes. */
  base: earlierModel("start from an earlier model of snn, whose channels are matched by name"),
  ...CURSOR_OPTIONS,
};

export type Context = FitContext<typeof OPTIONS>;
