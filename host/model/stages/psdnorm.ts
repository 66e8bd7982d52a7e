import * as z from "zod/mini";
import type { StageType } from "../layout.ts";
import { channels } from "./eeg.ts";
import { floatScratch, normaliserLayout, oddTaps } from "./layers.ts";
import { packed } from "../../math/wasm.ts";

const options = z.strictObject({
  channels,
  taps: oddTaps,
  /** Whether no stage follows, so that its samples are the model's outputs. */
  isLast: z.boolean(),
});
export type PsdnormOptions = z.infer<typeof options>;

export const psdnorm: StageType<PsdnormOptions> = {
  kind: 20,
  learns: false,
  shrinkHint: "use fewer --taps",
  options,
  ports: ({ channels: width, isLast }) => ({
    input: { kind: "samples", width },
    output: { kind: isLast ? "values" : "samples", width },
  }),
  delay: ({ taps }) => (taps - 1) / 2,
  layout: (own) => ({
    normaliser: normaliserLayout(own.channels, own.taps),
    scores: own.isLast ? floatScratch(packed(own.channels)) : null,
  }),
};
