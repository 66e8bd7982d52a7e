// How a sparse coder divides its 5 ms. Its waveform is shorter than a matcher's, to leave its codes time to settle.
import { checkInteger, InputError } from "../../../model/errors.ts";
import { padded } from "../../../math/wasm.ts";
import { type CoderOptions, ROUND_STEPS, STEPS_MAX } from "../../../model/stages/coder.ts";
import { lowPassDelay } from "../../frontend/filters.ts";
import { windowFor } from "../sorting/window.ts";

const LENGTH_SECONDS = 0.0023;
const LEAD_SECONDS = 0.0008;
/** Spikes this close are one event. */
const REACH_SECONDS = 0.00033;
/** At any rate, the codes of two close spikes can stray by a sample or two. */
const REACH_MIN = 5;
const USUAL_STEPS = 16;

export type CodedWindow = Omit<CoderOptions, "groups">;

export function checkSteps(steps: number | undefined): void {
  if (steps === undefined) return;
  checkInteger("--steps", steps, ROUND_STEPS, STEPS_MAX);
  if (steps % ROUND_STEPS !== 0)
    throw new InputError(`--steps takes a multiple of ${ROUND_STEPS}, not ${steps}.`);
}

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
