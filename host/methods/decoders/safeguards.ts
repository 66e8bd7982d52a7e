// What a fit adds to a decoder to keep it sound in use. docs/channels.md gives the monitor's rules.
import { clamp, medianOf } from "../../math/statistics.ts";
import type { RestOptions } from "../../model/stages/centring.ts";
import { type MonitorOptions, REVIEW_BINS_MAX } from "../../model/stages/monitor.ts";
import { OverBudget } from "../budget.ts";
import { type Channels } from "../channels.ts";
import type { FitContext } from "../context.ts";
import type { Fitted } from "../method.ts";
import type { Dataset } from "./dataset.ts";

const REVIEW_SECONDS = 0.5;
/** A signal that is not whole counts is judged as counts whose typical limit is this. */
const USUAL_LIMIT = 6;
/** A channel may settle at up to this many times the highest mean of the fit. */
const STEADY_RATIO = 1.5;
/** A limit is this many times the 99th percentile of the channel's counts, or of a typical channel's. */
const LIMIT_RATIO = 1.25;
const REST = { seconds: 0.5, energyShare: 0.1, settleSeconds: 2 };

/** The share of the way that a running mean with this time constant moves in one bin. */
export function rateQ16Of(binSeconds: number, seconds: number): number {
  return Math.ceil((1 - Math.exp(-binSeconds / seconds)) * 2 ** 16);
}

export function binsIn(seconds: number, binSeconds: number, most = 2 ** 24): number {
  return Math.max(1, Math.min(Math.round(seconds / binSeconds), most));
}

export function monitorOptionsOf(
  { input, channels }: Dataset,
  followsMeans: boolean,
): MonitorOptions {
  const countLevels =
    input.scale === 1 ? 1 : clamp(Math.round(medianOf(limitsOf(channels)) / USUAL_LIMIT), 1, 256);
  const steady = Math.ceil(STEADY_RATIO * Math.max(...channels.mean)) + countLevels;
  return {
    reviewBins: binsIn(REVIEW_SECONDS, input.binSeconds, REVIEW_BINS_MAX),
    countLevels,
    steadyMeanMax: followsMeans ? Math.min(steady, 32767) : 0,
  };
}

/** For each channel, the count above which it gives evidence of noise. A quiet channel may be as busy as the others tomorrow. */
export function limitsOf({ high }: Channels): Float64Array {
  const typical = medianOf(high.filter((level) => level > 0)) || 1;
  return high.map((level) =>
    Math.min(Math.ceil(LIMIT_RATIO * Math.max(level, typical)) + 1, 32767),
  );
}

/** The tensors of a linear decoder's monitor. Their names start with `prefix`. */
export function monitorTensors(
  { channels }: Dataset,
  prefix = "",
): Record<string, ArrayLike<number>> {
  return {
    [`${prefix}monitor.limit`]: limitsOf(channels),
    [`${prefix}monitor.meanQ15`]: channels.mean.map((level) => level * 2 ** 15),
  };
}

/** `energy` is the usual sum of the squares of the outputs, about zero. */
export function restOptionsOf(binSeconds: number, energy: number): RestOptions {
  return {
    rateQ16: rateQ16Of(binSeconds, REST.seconds),
    limitQ12: Math.min(Math.round(REST.energyShare * energy * 2 ** 12), 2 ** 24),
    settleBins: binsIn(REST.settleSeconds, binSeconds),
  };
}

/** Fits with the safeguards or, where the budget has room only for a model without them, with a warning. */
export async function withSafeguards<Context extends FitContext>(
  context: Context,
  fit: (context: Context) => Fitted | Promise<Fitted>,
): Promise<Fitted> {
  try {
    return await fit(context);
  } catch (error) {
    if (!(error instanceof OverBudget) || context.isBare) throw error;
    const fitted = await fit({ ...context, isBare: true });
    const warning =
      "the budget has no room for the safeguards against bad channels, so the model has none. Give it about 20 bytes more for each channel.";
    return { ...fitted, notes: { ...fitted.notes, warnings: [warning] } };
  }
}
