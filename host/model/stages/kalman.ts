import * as z from "zod/mini";
import { padded } from "../../math/wasm.ts";
import { counter, parameter, scratch, state } from "../layout.ts";
import type { StageType } from "../stage-type.ts";
import { ports, projectionLayout, widths } from "./decoder.ts";
import { MONITOR_COST, monitorOptions } from "./monitor.ts";

/** ±64, which the kernel's sums have room for. */
export const FEEDBACK_MAX_Q16 = 1 << 22;

const options = z.strictObject({ ...widths, monitor: z.optional(monitorOptions) });
export type KalmanOptions = z.infer<typeof options>;

export const kalman: StageType<KalmanOptions> = {
  kind: 2,
  ports,
  shrinkHint: "use fewer channels or outputs",
  codeKiB: 2,
  options,
  layout: ({ channels, outputs, monitor }) => ({
    gain: projectionLayout({ channels, outputs, monitor }, scratch("I32", [padded(outputs)])),
    feedbackQ16: parameter("I32", [outputs, outputs], [-FEEDBACK_MAX_Q16, FEEDBACK_MAX_Q16]),
    estimateQ20: state("I32", [outputs]),
    nextQ20: scratch("I32", [outputs]),
    saturated: counter(),
  }),
  cost: ({ channels, outputs, monitor }) => ({
    perBin:
      channels * (35 + (monitor ? MONITOR_COST : 0) + 2.4 * Math.max(outputs, 8)) +
      12 * outputs ** 2,
  }),
};
