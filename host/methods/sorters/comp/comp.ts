import type { Matcher } from "../../method.ts";
import { SORTER_OPTIONS, fitSorter } from "../sorting/fit.ts";
import { compLearner as learner } from "./learner.ts";

/** The paper's bound, for this many spikes at once, amplitudes within this factor, and this risk. */
const SIMULTANEOUS = 3;
const AMPLITUDE_BOUND = 1;
const RISK = 0.001;

export const comp: Matcher<typeof SORTER_OPTIONS> = {
  role: "detector",
  summary: "spike sorter: convolutional matching pursuit, learned by K-SVD",
  options: SORTER_OPTIONS,
  learner,
  takesCleaned: true,
  fit: (excerpt, context) =>
    fitSorter(excerpt, context, { sorter: "comp", learner, secondsNeeded }),
};

/** Song, Flores & Ba, equation 11: T ≥ (4 / λ) · max(C² / s, C M²) · log(2C / δ). */
export function secondsNeeded(units: number, rateHz: number): number {
  const size = Math.max(units ** 2 / SIMULTANEOUS, units * AMPLITUDE_BOUND ** 2);
  return (4 / rateHz) * size * Math.log((2 * units) / RISK);
}
