import * as z from "zod/mini";
import { packed } from "../../math/wasm.ts";
import { counter, state } from "../layout.ts";
import type { StageType } from "../stage-type.ts";
import { SECTION_COST, biquadsLayout, channels } from "./eeg.ts";
import { integer } from "./options.ts";

/** Half of the largest step that 16 bits can tell. A larger one may have wrapped. */
const STEP_MAX = 2 ** 14;

const options = z.strictObject({
  channels,
  /** The high-pass, then any notches. */
  sections: integer(1, 8),
  isReferenced: z.boolean(),
});
export type ConditionerOptions = z.infer<typeof options>;

export const conditioner: StageType<ConditionerOptions> = {
  kind: 19,
  isImplicit: true,
  codeKiB: 2,
  options,
  ports: ({ channels: width }) => ({
    input: { kind: "eeg", width },
    output: { kind: "samples", width },
  }),
  layout: (own) => ({
    biquads: biquadsLayout(own.channels, own.sections),
    isReferenced: Number(own.isReferenced),
    last: state("I16", [own.channels]),
    stepMax: STEP_MAX,
    missing: counter(),
    jumped: counter(),
  }),
  cost: (own) => ({ perSample: 150 + packed(own.channels) * (35 + SECTION_COST * own.sections) }),
  occasions: ({ frames, options: own }) => frames * own.channels,
};
