import * as z from "zod/mini";
import { packed } from "../../math/wasm.ts";
import type { StageType } from "../stage-type.ts";
import { channels } from "./eeg.ts";
import {
  diagnoseNormalisers,
  floatScratch,
  normaliserCost,
  normaliserLayout,
  oddTaps,
} from "./layers.ts";

const options = z.strictObject({
  channels,
  taps: oddTaps,
  /** Whether no stage follows, so that its samples are the model's outputs. */
  isLast: z.boolean(),
});
export type PsdnormOptions = z.infer<typeof options>;

export const psdnorm: StageType<PsdnormOptions> = {
  kind: 20,
  shrinkHint: "use fewer --taps",
  delayHint: "Use fewer --taps",
  codeKiB: 5,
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
  cost: (own) => ({
    perSample: normaliserCost(own.channels, own.taps),
    worstSample: normaliserCost(own.channels, own.taps, 1),
  }),
  diagnose: (observed) => (observed.options.isLast ? [] : diagnoseNormalisers(observed)),
};
