// Sizes a decoder for a device's speed, as budget.ts does for its memory.
import { demandOf, mostDemandOf, workOf } from "../model/cost.ts";
import { instructionsPerSecond } from "../model/device.ts";
import type { StageShape } from "../model/stages/index.ts";
import { firstThatFits } from "./budget.ts";
import type { FitContext } from "./context.ts";

/** The rest is for the radio, and for what the model of instructions misses. */
const BUSY_SHARE_MAX = 0.7;
/** The same on the worst input. The rest is for moving samples in and results out. */
export const LOAD_SHARE_MAX = 0.95;
/** A decoder may take this much whatever the stages before it do, since shrinking it would not make them fit. */
const DECODER_SHARE = 0.09;

interface Bins {
  readonly binSeconds: number;
  /** The cost of the worst bin over that of the mean one. It is 1 by default. */
  readonly worstRatio?: number;
}

/** Whether the device, if there is one, has time to spare. */
export function keepsUp(
  shape: StageShape,
  { binSeconds, worstRatio = 1 }: Bins,
  { device, sampleRate, upstream }: FitContext,
): boolean {
  if (!device) return true;
  const pace = { sampleRate, binSeconds };
  const speed = BUSY_SHARE_MAX * instructionsPerSecond(device);
  const worstMs = (1000 * worstRatio * workOf([shape], pace).perBin) / speed;
  const all = instructionsPerSecond(device);
  const demand = demandOf([shape], pace);
  const hasRoom =
    demandOf(upstream, pace) + demand <= speed &&
    mostDemandOf([...upstream, shape], pace) <=
      (upstream.length > 0 ? LOAD_SHARE_MAX * all : Infinity);
  return (hasRoom || demand <= DECODER_SHARE * all) && worstMs <= device.latencyBudgetMs;
}

/** The first decoder that fits and keeps up. The last must be the smallest, and is taken if none keeps up. */
export function firstThatRuns<Shape extends StageShape>(
  shapes: readonly Shape[],
  bins: Bins,
  context: FitContext,
): Shape {
  const quick = shapes.filter((shape) => keepsUp(shape, bins, context));
  return firstThatFits(quick.length > 0 ? quick : shapes.slice(-1), context, (shape) => [shape]);
}
