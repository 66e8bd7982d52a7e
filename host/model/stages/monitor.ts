// Mirrors assembly/decoders/monitor.ts.
import * as z from "zod/mini";
import { type Layout, type Slot, state } from "../layout.ts";
import { integer } from "./options.ts";

export const REVIEW_BINS_MAX = 4096;

export const monitorOptions = z.strictObject({
  reviewBins: integer(1, REVIEW_BINS_MAX),
  countLevels: integer(1, 256),
  steadyMeanMax: integer(0, 32767),
});
export type MonitorOptions = z.infer<typeof monitorOptions>;

/** The instructions that it adds to a bin, for each channel. */
export const MONITOR_COST = 14;

/** `meanQ15` holds each channel's mean level. */
export function monitorLayout(options: MonitorOptions | undefined, meanQ15: Slot): Layout | null {
  if (!options) return null;
  const { shape } = meanQ15;
  const set = (): Slot => state("U32", [Math.ceil(shape[0] / 32)]);
  return {
    reviewBins: options.reviewBins,
    countLevels: options.countLevels,
    steadyMeanMax: options.steadyMeanMax,
    meanQ15,
    limit: state("I16", [...shape]),
    evidence: state("I16", [...shape]),
    tally: state("I32", [...shape]),
    suspicion: state("U8", [...shape]),
    noisyReviews: state("U8", [...shape]),
    silence: state("U8", [...shape]),
    mutedReviews: state("U32", [...shape]),
    masked: set(),
    noisy: set(),
    dead: set(),
    muted: set(),
    seen: set(),
    hasChanged: state("U8", []),
    phase: state("U16", []),
    clock: state("U16", []),
  };
}
