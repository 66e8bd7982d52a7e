// Sets what a matcher's review takes for a bad fit, from how the spikes of the fit itself fitted.
import { type Signal, correlate } from "../../../math/correlate.ts";
import { blocksOf } from "../../../math/scans.ts";
import { mean, quantile, sumOf } from "../../../math/statistics.ts";
import type { Unit } from "../../../model/ends.ts";
import type { Stage } from "../../../model/model.ts";
import { type AssembledGroup, numbersOf } from "./assemble.ts";
import type { Cell } from "./cell.ts";

/** A limit lies this far above the misfit that this share of a unit's spikes are under. */
const LIMIT = { share: 0.98, ratio: 1.08 };
/** And no lower than this many SDs above their median, since a rare unit's spikes say little of the tail. */
const LIMIT_DEVIATIONS = 3.5;
const LOUD = { share: 0.9998, ratio: 1.12 };
/** A limit cannot be set from fewer spikes. */
const SPIKES_MIN = 8;
const SPIKES_AMPLE = 400;

/** The norm that a hop seldom passes in any of some signals, which have no spikes. */
export function loudOf(signals: readonly Signal[], hop: number): number {
  const norms = signals.map((signal) => {
    const [sums, ...others] = signal.map((samples) => blocksOf(samples, hop).energies);
    for (const energies of others) energies.forEach((energy, at) => (sums[at] += energy));
    return LOUD.ratio * Math.sqrt(quantile(sums, LOUD.share));
  });
  return Math.max(0, ...norms);
}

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

/** `bursts` are whitened as the cells' signal is. */
export function withBurstGains(cells: readonly Cell[], bursts: Signal): Cell[] {
  const energyOf = (samples: Int16Array): number => sumOf(blocksOf(samples, 4096).energies);
  const usual = mean(bursts.map(energyOf));
  return cells.map((cell) => ({
    ...cell,
    burstGain: energyOf(correlate(bursts, cell.waveform, 15)) / usual,
  }));
}
