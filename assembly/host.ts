// Kernels that only the host calls, to fit and to read files. They are a module of their own, so no device carries its entry.
export { correlateRuns } from "./core/correlation";
export { widen } from "./core/widening";
export { addDoubleProduct, factorDoubles } from "./core/doubles";
export { addProduct } from "./core/floats";
export { mixRuns } from "./core/mixing";
export { workOnLayers } from "./restorers/multilayer/workbench";
export { addRows, dotRows } from "./fitting/rows";
export { searchMatches } from "./fitting/search";
export { addSparseProduct } from "./fitting/sparse";
export {
  addStretches,
  addWaveforms,
  listBeyond,
  productOfRuns,
  summariseBlocks,
} from "./fitting/signals";
