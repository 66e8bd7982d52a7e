import * as z from "zod/mini";
import { type StageType, state } from "../layout.ts";
import { padded } from "../../math/wasm.ts";
import { ports, projectionLayout, widths } from "./decoder.ts";
import { integer } from "./options.ts";

export const LAGS_MAX = 256;

const options = z.strictObject({ ...widths, lags: integer(1, LAGS_MAX) });
export type WienerOptions = z.infer<typeof options>;

export const wiener: StageType<WienerOptions> = {
  kind: 3,
  learns: false,
  ports,
  shrinkHint: "use fewer --lags or fewer channels",
  options,
  layout: ({ channels, outputs, lags }) =>
    projectionLayout(channels, outputs, state("I32", [padded(lags * outputs)])),
};
