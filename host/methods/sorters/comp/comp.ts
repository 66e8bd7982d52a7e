import { plural } from "../../../io/wording.ts";
import { rounded } from "../../../math/statistics.ts";
import type { Unit } from "../../../model/ends.ts";
import type { Matcher } from "../../method.ts";
import { compLearner as learner } from "./ksvd.ts";
import { MATCHER_OPTIONS, fitSorter } from "../sorting/fit.ts";

/** The paper's bound, for this many spikes at once, amplitudes within this factor, and this risk. */
const SIMULTANEOUS = 3;
const AMPLITUDE_BOUND = 1;
const RISK = 0.001;

export const comp: Matcher<typeof MATCHER_OPTIONS> = {
  role: "detector",
  summary: "spike sorter: convolutional matching pursuit, learned by K-SVD",
  options: MATCHER_OPTIONS,
  learner,
  takesCleaned: true,
  fit: (excerpt, context) =>
    fitSorter(excerpt, context, {
      sorter: "comp",
      learner,
      lean: "comp",
      warningsOf,
    }),
};

/** Song, Flores & Ba, equation 11: T ≥ (4 / λ) · max(C² / s, C M²) · log(2C / δ). */
function secondsNeeded(units: number, rateHz: number): number {
  const size = Math.max(units ** 2 / SIMULTANEOUS, units * AMPLITUDE_BOUND ** 2);
  return (4 / rateHz) * size * Math.log((2 * units) / RISK);
}

/** The bound is for one electrode, and falls with their number. The slowest unit sets it. */
function warningsOf(groups: readonly (readonly Unit[])[], seconds: number): string[] {
  const slowestOf = (units: readonly Unit[]): number =>
    Math.min(...units.map(({ rateHz }) => rateHz));
  const needs = groups.map(
    (units) => secondsNeeded(units.length, slowestOf(units)) / units[0].channels.length,
  );
  const most = Math.max(0, ...needs);
  if (most <= seconds) return [];
  const units = groups[needs.indexOf(most)];
  return [
    `the recording may be too short: by the bound of Song, Flores and Ba, the ${plural(units.length, "unit")} of channel ${units[0].channels.join(", ")}, ` +
      `the slowest at ${slowestOf(units)} Hz, need ${Math.ceil(most)} s, and the fit had ${rounded(seconds, 3)} s.`,
  ];
}
