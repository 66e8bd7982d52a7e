import { checkInteger } from "../../../model/errors.ts";
import { createStage } from "../../../model/model.ts";
import { LAGS_MAX } from "../../../model/stages/decoder.ts";
import { firstThatFits } from "../../budget.ts";
import { type Dataset, portsOf } from "../dataset.ts";
import { Design } from "../linear/design.ts";
import { quantise } from "../linear/quantise.ts";
import { fitRidge } from "../linear/ridge.ts";
import type { Decoder, FitContext, Fitted } from "../../method.ts";

const HISTORY_SECONDS = 0.64;
const DEFAULT_LAGS_MAX = 32;

export const wiener: Decoder = {
  summary: "ridge regression on the recent bins",
  options: ["lags"],
  fit,
};

function fit(dataset: Dataset, context: FitContext): Fitted {
  const candidates = lagsToTry(dataset.input.binSeconds, context.lags).map((lags) => {
    return { method: "wiener", options: { ...portsOf(dataset), lags } } as const;
  });
  const shape = firstThatFits(candidates, context, (candidate) => [candidate]);
  const design = new Design(dataset, shape.options.lags);
  const ridge = fitRidge(design, context.progress);
  return {
    stage: createStage(shape, quantise(design, ridge, dataset.channels.ceiling)),
    validationR2: ridge.validationR2,
    settings: { lags: design.lags, penalty: ridge.penalty },
  };
}

/** From the most to the fewest. */
function lagsToTry(binSeconds: number, given: number | undefined): number[] {
  if (given !== undefined) {
    checkInteger("--lags", given, 1, LAGS_MAX);
    return [given];
  }
  const most = Math.max(2, Math.min(Math.round(HISTORY_SECONDS / binSeconds), DEFAULT_LAGS_MAX));
  return Array.from({ length: most }, (_, fewer) => most - fewer);
}
