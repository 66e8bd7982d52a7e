// How the event-driven sorter divides its 2.5 ms. All in samples.
import { padded } from "../../../math/wasm.ts";
import type { PeelerOptions } from "../../../model/stages/peeler.ts";
import { hopFor } from "../../frontend/stage.ts";

/** From a peak to its report. */
const DELAY_SECONDS = 0.0025;
/** Of a shape and of a filter before the peak, and of each in all. */
const SHAPE_LEAD_SECONDS = 0.0014;
const LEAD_SECONDS = 0.00065;
const LENGTH_SECONDS = 0.0018;
const SPAN_SECONDS = 0.0042;
/** A spike is sought only once this much of it has come after its peak. */
const SEEN_SECONDS = 0.0006;
/** A misfit is measured over the second time, from the first before the peak on. */
const REVIEW_SECONDS = [0.0003, 0.0008] as const;

/** With the longest that a shape can be before its peak, and in all. */
export type LeanWindow = Record<"shapeLead" | "span", number> &
  Pick<PeelerOptions, "hop" | "lag" | "ahead" | "lead" | "length" | "review">;

export function leanWindowFor(sampleRate: number): LeanWindow {
  const samples = (seconds: number): number => Math.round(seconds * sampleRate);
  const hop = hopFor(sampleRate);
  const lag = Math.floor(DELAY_SECONDS * sampleRate) - (hop - 1);
  const lead = samples(LEAD_SECONDS);
  const [before, reviewed] = REVIEW_SECONDS.map(samples);
  return {
    hop,
    lag,
    ahead: Math.min(lag - samples(SEEN_SECONDS), 64),
    shapeLead: samples(SHAPE_LEAD_SECONDS),
    lead,
    length: padded(samples(LENGTH_SECONDS) - 1),
    span: padded(samples(SPAN_SECONDS) - 3),
    review: { start: lead - before, length: padded(reviewed - 3) },
  };
}
