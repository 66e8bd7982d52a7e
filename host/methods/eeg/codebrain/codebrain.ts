import type { EegModel } from "../../../model/model.ts";
import { CLASS_OPTIONS, INPUT_OPTIONS } from "../choices.ts";
import type { EegDecoder, Shown } from "../../method.ts";

/** The fits are loaded when they are needed, since they bring in the library of gradients. */
export const codebrain: EegDecoder = {
  summary: "classifies EEG by an encoder that is first pretrained without labels",
  options: [
    ...CLASS_OPTIONS,
    "pretrain",
    "pretrainPasses",
    "passes",
    "codes",
    "width",
    "depth",
    "bits",
  ],
  fit: async (study, context) => (await import("./fit.ts")).fitCodebrain(study, context),
};

export const tokenizer: EegDecoder = {
  summary: "turns each second of each channel of EEG into two tokens; needs no labels",
  options: [...INPUT_OPTIONS, "passes", "codes", "width", "bits"],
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
