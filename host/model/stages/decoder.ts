// What the decoders' layouts share.
import { type Layout, type Slot, counter, events, parameter } from "../layout.ts";
import type { Port } from "../ports.ts";
import { type MonitorOptions, monitorLayout } from "./monitor.ts";
import { integer } from "./options.ts";

export const CHANNELS_MAX = 4096;
export const OUTPUTS_MAX = 4096;
/** The most bins of history. */
export const LAGS_MAX = 256;

/** Outputs and targets are standard scores in Q12. */
export const OUTPUT_ONE = 1 << 12;

export const widths = { channels: integer(1, CHANNELS_MAX), outputs: integer(1, OUTPUTS_MAX) };

export function ports(options: { channels: number; outputs: number }): {
  input: Port;
  output: Port;
} {
  return {
    input: { kind: "counts", width: options.channels },
    output: { kind: "values", width: options.outputs },
  };
}

/** `CountReader`. The baseline is state where it follows the signal. */
export function readerLayout(channels: number, baseline: typeof parameter): Layout {
  return {
    baseline: baseline("I16", [channels], [0, 32767]),
    ceiling: parameter("I16", [channels], [0, 32767]),
    clipped: counter(),
  };
}

/** `Projection`, with the sums that the caller provides. */
export function projectionLayout(
  { channels, outputs, monitor }: { channels: number; outputs: number; monitor?: MonitorOptions },
  sums: Slot,
): Layout {
  return {
    reader: readerLayout(channels, parameter),
    events: events(channels),
    weights: parameter("I16", [channels, sums.shape[0]]),
    sums,
    shift: parameter("U8", [outputs], [1, 62]),
    biasQ20: parameter("I32", [outputs]),
    monitor: monitorLayout(monitor, parameter("I32", [channels])),
  };
}
