import type { Decoder } from "../../method.ts";
import { OPTIONS } from "./options.ts";

/** Its halves are loaded when they are needed, since they bring in the library of gradients. */
export const rpnt: Decoder<typeof OPTIONS> = {
  role: "decoder",
  summary: "a causal transformer, which can be pretrained without labels",
  options: OPTIONS,
  fit: async (dataset, context) => (await import("./fit.ts")).fitRpnt(dataset, context),
  show: async (model, recordings) => (await import("./report.ts")).showRpnt(model, recordings),
};
