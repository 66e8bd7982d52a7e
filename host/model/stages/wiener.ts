import * as z from "zod/mini";
import { padded } from "../../math/wasm.ts";
import { type Layout, events, parameter, scratch, state } from "../layout.ts";
import type { StageType } from "../stage-type.ts";
import { centringLayout, centringOptions, synapsesLayout } from "./centring.ts";
import { cursorCost, cursorLayout, cursorOptions, outputsOf } from "./cursor.ts";
import { LAGS_MAX, ports, projectionLayout, widths } from "./decoder.ts";
import { MONITOR_COST, monitorOptions } from "./monitor.ts";
import { integer } from "./options.ts";

const options = z
  .strictObject({
    ...widths,
    lags: integer(1, LAGS_MAX),
    monitor: z.optional(monitorOptions),
    cursor: z.optional(z.extend(cursorOptions, centringOptions.shape)),
  })
  .check(
    z.refine(({ cursor, outputs }) => !cursor || outputs === outputsOf(cursor), {
      path: ["outputs"],
    }),
  );
export type WienerOptions = z.infer<typeof options>;

export const wiener: StageType<WienerOptions> = {
  kind: 3,
  ports,
  shrinkHint: "use fewer --lags or fewer channels",
  codeKiB: 2,
  options,
  layout,
  cursor: ({ cursor }) => cursor,
  cost({ channels, outputs, lags, monitor, cursor }) {
    const steering = cursor ? 60 * channels + cursorCost(cursor, channels, padded(cursor.axes)) : 0;
    return {
      perBin: channels * (35 + (monitor ? MONITOR_COST : 0) + 2.4 * lags * outputs) + steering,
    };
  },
};

function layout(options: WienerOptions): Layout {
  const { channels, outputs, lags, monitor, cursor } = options;
  if (!cursor)
    return { ...projectionLayout(options, state("I32", [padded(lags * outputs)])), cursor: null };

  // After the channels come a bias and an offset. The same list also holds a label's five terms at most.
  const rows = padded(cursor.axes);
  const [weights, activity] = [state("I16", [channels + 2, rows]), events(channels + 4)];
  const centring = centringLayout(channels, cursor, monitor, true);
  const current = scratch("I32", [rows]);
  return {
    reader: centring.reader,
    events: activity,
    weights,
    sums: current,
    shift: parameter("U8", [cursor.axes], [1, 62]),
    biasQ20: parameter("I32", [cursor.axes]),
    monitor: null,
    cursor: cursorLayout(cursor, {
      centring,
      synapses: synapsesLayout(weights, activity),
      current,
      excess: scratch("I16", [rows]),
      dither: { seed: state("U32", []) },
    }),
  };
}
