// The targets of a rig's file, in the bins that a decoder of that file would use.
import type { Holdings } from "../formats/holdings.ts";
import type { OpenOptions, Truth } from "../options.ts";
import { DEFAULT_BIN_SECONDS } from "../voltage/binning.ts";
import { gridOver } from "./align.ts";
import { truthOn } from "./behaviour.ts";
import { likelySignals, named, rateOf } from "./choose.ts";
import { countsOf, holdsCounts } from "./counts.ts";
import { spanOf } from "./physical.ts";

export async function truthOfHoldings(holdings: Holdings, options: OpenOptions): Promise<Truth> {
  const width = options.binSeconds ?? options.expected?.binSeconds ?? DEFAULT_BIN_SECONDS;
  const signals =
    options.signal === undefined
      ? likelySignals(holdings)
      : named(holdings.signals, options.signal);
  const isVoltage = signals.some(({ role }) => role === "voltage");
  if (signals.length === 0 || (!isVoltage && holdsCounts(holdings, options.signal)))
    return countsOf(holdings, options);
  // A file may hold both voltage and spike times, and the decoder may have taken either.
  const spans = signals.map((signal) =>
    spanOf(signal, rateOf(holdings.path, { sampleRate: signal.sampleRate ?? options.rate })),
  );
  if (holdsCounts(holdings, options.signal)) {
    const { times = [] } = await countsOf(holdings, options);
    spans.push([times[0], times[times.length - 1] + width]);
  }
  const span = [
    Math.min(...spans.map(([start]) => start)),
    Math.max(...spans.map(([, end]) => end)),
  ] as const;
  return truthOn(gridOver(holdings.path, span, width, 1), holdings, options);
}
