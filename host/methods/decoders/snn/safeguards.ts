// The options and tensors of a network's monitor and guard and, for a velocity, of its rest and its anchor.
import { canonical } from "../../../io/csv/vocabulary.ts";
import { clamp } from "../../../math/statistics.ts";
import { OUTPUT_ONE } from "../../../model/stages/decoder.ts";
import type { SnnOptions } from "../../../model/stages/snn.ts";
import { periodRateQ24Of, pooledParts, quantiseWeights, regressCentred } from "../centred.ts";
import type { Dataset } from "../dataset.ts";
import { binsIn, monitorOptionsOf, rateQ16Of, restOptionsOf } from "../safeguards.ts";

const GUARD_SECONDS = 0.5;
/** Just above the size at which the guard pauses: it learns from the first bin, but not for long from targets that are too small. */
const FIRST_SIZE_Q16 = 2 ** 16 / 15;
const ANCHOR_SECONDS = 16;
/** The anchor's estimate is of slow changes, so it is fitted to bins pooled over this long. */
const ESTIMATE_SECONDS = 0.25;
const ESTIMATE_ROWS_MIN = 50;
const VELOCITY_AXES_MAX = 8;
/** A velocity within a workspace averages to about zero: at most this many standard deviations. */
const VELOCITY_MEAN_MAX = 0.25;

function isVelocity({ output: { names, mean, deviation } }: Dataset): boolean {
  return (
    names.length <= VELOCITY_AXES_MAX &&
    names.every(
      (name, at) =>
        /vel|intent|command/.test(canonical(name)) &&
        Math.abs(mean[at]) <= VELOCITY_MEAN_MAX * deviation[at],
    )
  );
}

/** `explained` is the share of the target's variance that the network's output has. */
export function safeguardsOf(dataset: Dataset, explained = NaN): Partial<SnnOptions> {
  const { binSeconds } = dataset.input;
  const energy = dataset.output.names.length * clamp(Number.isNaN(explained) ? 0 : explained, 0, 1);
  const hasEstimate = dataset.parts.some(
    ({ trainingEnd }) => trainingEnd >= ESTIMATE_ROWS_MIN * binsIn(ESTIMATE_SECONDS, binSeconds),
  );
  return {
    monitor: monitorOptionsOf(dataset, true),
    guard: { rateQ16: rateQ16Of(binSeconds, GUARD_SECONDS) },
    ...(isVelocity(dataset) && {
      rest: restOptionsOf(binSeconds, energy),
      ...(hasEstimate && { anchor: { rateQ24: periodRateQ24Of(binSeconds, ANCHOR_SECONDS) } }),
    }),
  };
}

export function safeguardTensors(
  dataset: Dataset,
  { guard, rest, anchor }: SnnOptions,
): Record<string, ArrayLike<number>> {
  const { mean, deviation } = dataset.output;
  const bins = binsIn(ESTIMATE_SECONDS, dataset.input.binSeconds);
  return {
    ...(guard && {
      "guard.zeroQ12": mean.map((own, at) =>
        clamp((-OUTPUT_ONE * own) / deviation[at], -32767, 32767),
      ),
      "guard.varianceQ16": [2 ** 16],
      "guard.recentQ16": [FIRST_SIZE_Q16],
      "guard.lastingQ16": [FIRST_SIZE_Q16],
    }),
    ...(rest && { "rest.energyQ12": [4 * rest.limitQ12] }),
    ...(anchor && {
      "anchor.estimateQ13": quantiseWeights(
        regressCentred(dataset, pooledParts(dataset, bins)).weights,
      ),
    }),
  };
}
