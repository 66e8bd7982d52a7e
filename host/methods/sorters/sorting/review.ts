// Sets what a matcher's review takes for a bad fit, from how the spikes of the fit itself fitted.
import { quantile } from "../../../math/statistics.ts";
import type { Unit } from "../../../model/ends.ts";
import type { Stage } from "../../../model/model.ts";
import { type AssembledGroup, numbersOf } from "./assemble.ts";

/** A limit lies this far above the misfit that this share of a unit's spikes are under. */
const LIMIT = { share: 0.98, ratio: 1.08 };
/** And no lower than this many SDs above their median, since a rare unit's spikes say little of the tail. */
const LIMIT_DEVIATIONS = 3.5;
/** A limit cannot be set from fewer spikes. */
const SPIKES_MIN = 8;
const SPIKES_AMPLE = 400;

/** The time in which the rarest unit fires often enough for its limit. */
export function secondsToMeasure(units: readonly Unit[]): number {
  return SPIKES_AMPLE / Math.min(...units.map(({ rateHz }) => rateHz));
}

/** `misfits` has those of each unit's spikes. */
export function setLimits(
  stage: Stage,
  groups: readonly AssembledGroup[],
  misfits: readonly (readonly number[])[],
): void {
  const [limits, quartiles] = ["limits", "quartiles"].map(
    (name) => stage.tensors[`groups.review.${name}`].data as Int16Array,
  );
  const numbers = numbersOf(groups);
  let [firstCell, firstUnit] = [0, 0];
  for (const { cells, labels, units } of groups) {
    labels.forEach((label, at) => {
      const own = Float64Array.from(
        misfits[numbers[firstUnit + label]].filter((misfit) => misfit >= 0),
      );
      if (own.length < SPIKES_MIN) return;
      const [low, median, high, most] = [0.25, 0.5, 0.84, LIMIT.share].map((share) =>
        quantile(own, share),
      );
      const limit = Math.max(LIMIT.ratio * most, median + LIMIT_DEVIATIONS * (high - median));
      limits[firstCell + at] = Math.min(limit, 32767);
      quartiles[firstCell + at] = low;
    });
    firstCell += cells.length;
    firstUnit += units.length;
  }
}
