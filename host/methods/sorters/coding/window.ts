// How a sparse coder divides its 5 ms. Its waveform is shorter than a matcher's, to leave its codes time to settle.
import { padded } from "../../../math/wasm.ts";
import { type CoderOptions, ROUND_STEPS, STEPS_MAX } from "../../../model/stages/coder.ts";
import { lowPassDelay } from "../../frontend/filters.ts";
import { integer } from "../../options.ts";
import { windowFor } from "../sorting/window.ts";

const LENGTH_SECONDS = 0.0023;
const LEAD_SECONDS = 0.0008;
/** Spikes this close are one event. */
const REACH_SECONDS = 0.00033;
/** At any rate, the codes of two close spikes can stray by a sample or two. */
const REACH_MIN = 5;
const USUAL_STEPS = 16;

export type CodedWindow = Omit<CoderOptions, "groups">;

export const STEPS = {
  /** A sparse coder's steps: of FISTA in each hop, a multiple of 8, or for a restorer of ADMM in each block. */
  steps: integer(
    ROUND_STEPS,
    STEPS_MAX,
    `the steps of FISTA in each hop, ${USUAL_STEPS} by default`,
    ROUND_STEPS,
  ),
};

export function codedWindowFor(sampleRate: number, steps = USUAL_STEPS): CodedWindow {
  const full = windowFor(sampleRate);
  const length = padded(Math.round(LENGTH_SECONDS * sampleRate) - 3);
  const lead = Math.round(LEAD_SECONDS * sampleRate) - lowPassDelay(sampleRate);
  const skipped = full.lead - lead;
  return {
    ...full,
    length,
    lead,
    lag: 8 * Math.floor((full.lag + full.length - length - skipped) / 8),
    tail: 8 * Math.floor((full.length + full.tail - length - skipped) / 8),
    burst: Math.min(full.hop + 8, length),
    steps,
    reach: Math.max(Math.round(REACH_SECONDS * sampleRate), REACH_MIN),
    seeksPairs: true,
  };
}

/** The size that noise alone seldom passes, in any of a window's codes: √(2 ln(C Nₑ)). */
export function universalPenalty(filters: number, onsets: number): number {
  return Math.sqrt(2 * Math.log(filters * onsets));
}
