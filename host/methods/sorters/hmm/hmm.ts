import type { Matcher } from "../../method.ts";
import { MATCHER_OPTIONS, fitSorter } from "../sorting/fit.ts";
import { learner } from "./learner.ts";

export const hmm: Matcher<typeof MATCHER_OPTIONS> = {
  role: "detector",
  summary: "spike sorter: a hidden Markov model, decoded by Viterbi",
  options: MATCHER_OPTIONS,
  learner,
  takesCleaned: true,
  fit: (excerpt, context) => fitSorter(excerpt, context, { sorter: "hmm", learner, lean: "hmm" }),
};
