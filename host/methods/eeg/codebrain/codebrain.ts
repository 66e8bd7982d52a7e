import type { EegModel } from "../../../model/model.ts";
import type { EegDecoder, Shown } from "../../method.ts";
import { OPTIONS, TOKENIZER_OPTIONS } from "./options.ts";

/** The fits are loaded when they are needed, since they bring in the library of gradients. */
export const codebrain: EegDecoder<typeof OPTIONS> = {
  role: "eegDecoder",
  summary: "classifies EEG by an encoder that is first pretrained without labels",
  options: OPTIONS,
  fit: async (study, context) => (await import("./fit.ts")).fitCodebrain(study, context),
};

export const tokenizer: EegDecoder<typeof TOKENIZER_OPTIONS> = {
  role: "eegDecoder",
  summary: "turns each second of each channel of EEG into two tokens; needs no labels",
  options: TOKENIZER_OPTIONS,
  fit: async (study, context) => (await import("./tokens.ts")).fitTokenizer(study, context),
  show: showUsage,
};

function showUsage({ provenance }: EegModel): Shown {
  const charts = ((provenance.usage ?? []) as number[][]).map((counts, book) => ({
    title: `The patches that chose each code of ${book ? "frequency" : "time"}`,
    kind: "bars" as const,
    xLabel: "code",
    x: [...counts.keys()],
    lines: [{ label: "patches", values: counts }],
  }));
  return { charts };
}
