import type { EegDecoder } from "../../method.ts";
import { normaliserAdapter } from "../adapter.ts";
import { OPTIONS } from "./options.ts";

/** Its fit is loaded when it is needed, since that brings in the library of gradients. */
export const usleep: EegDecoder<typeof OPTIONS> = {
  role: "eegDecoder",
  summary: "classifies EEG by a small U-Net, with psdnorm in its layers",
  options: OPTIONS,
  adapter: normaliserAdapter,
  fit: async (study, context) => (await import("./fit.ts")).fitUsleep(study, context),
};
