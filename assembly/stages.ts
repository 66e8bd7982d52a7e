// Each stage's kernel, under "run" and its name.
export { runBinner } from "./adapters/binner/binner";
export { runKalman } from "./decoders/kalman/kalman";
export { runMrine } from "./decoders/mrine/mrine";
export { runNir } from "./decoders/nir/nir";
export { runSnn } from "./decoders/snn/snn";
export { runWiener } from "./decoders/wiener/wiener";
export { runFrontend } from "./frontend/frontend";
export { runMultilayer } from "./restorers/multilayer/multilayer";
export { runComp } from "./sorters/comp/comp";
export { runCrsae } from "./sorters/crsae/crsae";
export { runDeconv } from "./sorters/deconv/deconv";
export { runGcsc } from "./sorters/gcsc/gcsc";
export { runHmm } from "./sorters/hmm/hmm";
export { runThreshold } from "./sorters/threshold/threshold";
