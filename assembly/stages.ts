// Each stage's kernel, under "run" and its name.
export { runBinner } from "./adapters/binner/binner";
export { runFda } from "./decoders/fda/fda";
export { runKalman } from "./decoders/kalman/kalman";
export { runNir } from "./decoders/nir/nir";
export { runRpnt } from "./decoders/rpnt/rpnt";
export { runPgplvm } from "./decoders/pgplvm/pgplvm";
export { runPoglm } from "./decoders/poglm/poglm";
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
