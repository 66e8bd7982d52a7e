import type { Decoder } from "../../method.ts";

/** Its halves are loaded when they are needed, since they bring in the library of gradients. */
export const rpnt: Decoder = {
  summary: "a causal transformer, which can be pretrained without labels",
  options: [
    "pretrain",
    "pretrainPasses",
    "base",
    "unlabelled",
    "sites",
    "places",
    "taps",
    "lags",
    "passes",
    "size",
    "width",
    "depth",
    "heads",
    "bits",
  ],
  fit: async (dataset, context) => (await import("./fit.ts")).fitRpnt(dataset, context),
  show: async (model, recordings) => (await import("./report.ts")).showRpnt(model, recordings),
};
