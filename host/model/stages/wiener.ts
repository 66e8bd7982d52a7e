import * as z from "zod/mini";
import { padded } from "../../math/wasm.ts";
import { state } from "../layout.ts";
import type { StageType } from "../stage-type.ts";
import { LAGS_MAX, ports, projectionLayout, widths } from "./decoder.ts";
import { integer } from "./options.ts";

const options = z.strictObject({ ...widths, lags: integer(1, LAGS_MAX) });
export type WienerOptions = z.infer<typeof options>;

export const wiener: StageType<WienerOptions> = {
  kind: 3,
  ports,
  shrinkHint: "use fewer --lags or fewer channels",
  codeKiB: 2,
  options,
  layout: ({ channels, outputs, lags }) =>
    projectionLayout(channels, outputs, state("I32", [padded(lags * outputs)])),
  cost: ({ channels, outputs, lags }) => ({ perBin: channels * (35 + 2.4 * lags * outputs) }),
};
