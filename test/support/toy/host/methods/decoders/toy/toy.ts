import { createStage } from "../../../model/model.ts";
import type { Decoder } from "../../method.ts";
import { integer } from "../../options.ts";
import { portsOf } from "../dataset.ts";

const OPTIONS = {
  /** toy: what the total count is multiplied by. */
  toyGain: integer(1, 64, "what the total count is multiplied by"),
};

export const toy: Decoder<typeof OPTIONS> = {
  role: "decoder",
  summary: "adds up the counts",
  options: OPTIONS,
  fit: (dataset, { toyGain: gain = 1 }) => ({
    stage: createStage({ method: "toy", options: { ...portsOf(dataset), gain } }, {}),
    validationR2: NaN,
    settings: { gain },
  }),
};
