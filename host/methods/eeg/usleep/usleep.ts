import { CLASS_OPTIONS } from "../choices.ts";
import type { EegDecoder } from "../../method.ts";

/** Its fit is loaded when it is needed, since that brings in the library of gradients. */
export const usleep: EegDecoder = {
  summary: "classifies EEG by a small U-Net, with psdnorm in its layers",
  options: [...CLASS_OPTIONS, "norm", "taps", "timescale", "width", "depth", "passes", "bits"],
  fit: async (study, context) => (await import("./fit.ts")).fitUsleep(study, context),
};
