// For bench/peers/roofline.ts: the hot kernels by themselves, and loops that find the machine's limits.
export { correlateRuns } from "./core/correlation";
export { addProduct } from "./core/floats";
export { mixRuns } from "./core/mixing";
export { addColumns, multiplyTransposed } from "./core/products";
export { addOuterDithered, addToColumns } from "./core/updates";
export { peakDots, peakFloats, peakRead, peakUpdate } from "./core/limits";
