// The shared layers as a module of their own, so that each can be tested by itself. It is AssemblyScript.
export { bend } from "../../assembly/core/curves";
export { applyPerceptron } from "../../assembly/layers/dense";
export { applyNorm, softmax } from "../../assembly/layers/norms";
