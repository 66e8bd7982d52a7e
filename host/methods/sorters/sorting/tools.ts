// The two kernels that every sorter's fit uses as tools, whichever it is fitting.
export { compLearner as GREEDY } from "../comp/ksvd.ts";
export { hmmShape as thoroughShape } from "../hmm/learner.ts";
