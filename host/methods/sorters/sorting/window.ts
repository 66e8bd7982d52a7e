// How a sorter divides its 5 ms between the waveform, the look ahead and the hop. All in samples.
import { clamp } from "../../../math/statistics.ts";
import { padded } from "../../../math/wasm.ts";
import { NOISE_ONE, type SorterOptions } from "../../../model/stages/sorter.ts";
import { lowPassDelay } from "../../frontend/filters.ts";
import { hopFor } from "../../frontend/stage.ts";

const LENGTH_SECONDS = 0.0032;
/** Of a waveform, before its peak. */
const LEAD_SECONDS = 0.001;
const AHEAD_SECONDS = 0.0005;
const REFRACTORY_SECONDS = 0.001;
/** A misfit is measured over the second time, from the first before the peak on. */
const REVIEW_SECONDS = [0.0003, 0.0008] as const;
/** From a peak to its report, which leaves a host 0.2 ms of the 5. */
const DELAY_SECONDS = 0.0048;
/** In deviations of the noise. */
const GATE = 2.75;

/** A sorter's options but for its groups. */
export type Window = Omit<SorterOptions, "groups">;

export function windowFor(sampleRate: number): Window {
  const samples = (seconds: number): number => Math.round(seconds * sampleRate);
  const hop = hopFor(sampleRate);
  const length = padded(samples(LENGTH_SECONDS) - 3);
  const lead = samples(LEAD_SECONDS) - lowPassDelay(sampleRate);
  return {
    hop,
    lag: Math.floor(DELAY_SECONDS * sampleRate) - (length - 1 - lead) - (hop - 1),
    length,
    tail: padded(length / 2),
    lead,
    refractory: Math.max(hop, samples(REFRACTORY_SECONDS)),
    burst: 0,
    ahead: samples(AHEAD_SECONDS),
    phases: 8,
    gate: GATE * NOISE_ONE,
  };
}

/** For a waveform of this length, whose peak is at `lead`. */
export function reviewFor(sampleRate: number, lead: number, length: number): Window["review"] {
  const [before, span] = REVIEW_SECONDS.map((seconds) => Math.round(seconds * sampleRate));
  const own = Math.min(padded(span - 3), length);
  return { start: clamp(lead + lowPassDelay(sampleRate) - before, 0, length - own), length: own };
}
