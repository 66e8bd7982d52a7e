import { createStage } from "../../../model/model.ts";
import { LAGS_MAX } from "../../../model/stages/decoder.ts";
import { firstThatFits } from "../../budget.ts";
import type { FitContext } from "../../context.ts";
import type { Decoder, Fitted } from "../../method.ts";
import { integer } from "../../options.ts";
import { CURSOR_OPTIONS, isCursor } from "../cursor/options.ts";
import { type Dataset, portsOf } from "../dataset.ts";
import { Design } from "../linear/design.ts";
import { quantise } from "../linear/quantise.ts";
import { fitRidge } from "../linear/ridge.ts";
import { monitorOptionsOf, monitorTensors, withSafeguards } from "../safeguards.ts";
import { fitCursor } from "./cursor.ts";

const HISTORY_SECONDS = 0.64;
const DEFAULT_LAGS_MAX = 32;

const OPTIONS = {
  /** The bins of history. */
  lags: integer(1, LAGS_MAX, `the bins of history; by default those in ${HISTORY_SECONDS} s`),
  ...CURSOR_OPTIONS,
};

export const wiener: Decoder<typeof OPTIONS> = {
  role: "decoder",
  summary: "ridge regression on the recent bins",
  options: OPTIONS,
  takesSigned: true,
  fit: (dataset, context) =>
    isCursor(context, ["lags"], OPTIONS)
      ? fitCursor(dataset, context)
      : withSafeguards(context, (own) => fit(dataset, own)),
};

function fit(dataset: Dataset, context: FitContext<typeof OPTIONS>): Fitted {
  const monitor = context.isBare ? undefined : monitorOptionsOf(dataset, false);
  const candidates = lagsToTry(dataset.input.binSeconds, context.lags).map((lags) => {
    return {
      method: "wiener",
      options: { ...portsOf(dataset), lags, ...(monitor && { monitor }) },
    } as const;
  });
  const shape = firstThatFits(candidates, context, (candidate) => [candidate]);
  const design = new Design(dataset, shape.options.lags);
  const ridge = fitRidge(design, context.progress);
  return {
    stage: createStage(shape, {
      ...quantise(design, ridge, dataset.channels.ceiling),
      ...(monitor && monitorTensors(dataset)),
    }),
    validationR2: ridge.validationR2,
    settings: { lags: design.lags, penalty: ridge.penalty },
  };
}

/** From the most to the fewest. */
function lagsToTry(binSeconds: number, given: number | undefined): number[] {
  if (given !== undefined) return [given];
  const most = Math.max(2, Math.min(Math.round(HISTORY_SECONDS / binSeconds), DEFAULT_LAGS_MAX));
  return Array.from({ length: most }, (_, fewer) => most - fewer);
}
