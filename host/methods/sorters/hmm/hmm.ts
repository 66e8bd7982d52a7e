import type { Detector } from "../../method.ts";
import { SORTER_OPTIONS, fitSorter } from "../sorting/fit.ts";

export const hmm: Detector = {
  summary: "spike sorter: a hidden Markov model, decoded by Viterbi",
  options: SORTER_OPTIONS,
  fit: (excerpt, context) => fitSorter(excerpt, context, { sorter: "hmm" }),
};
