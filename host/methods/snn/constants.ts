// The SNN's constants in physical units. docs/snn.md says which are the paper's.

/** Rates and gains are stated for this bin width, and scaled to others. */
export const REFERENCE_BIN_SECONDS = 0.064;

export const CONSTANTS = {
  hiddenSeconds: 0.14,
  outputSeconds: 0.08,
  meanSeconds: 33,
  /** The RMS length of the input vector. */
  inputLength: 7,
  /** k in the gate 1 / (1 + k |u − 1|)². */
  gateSharpness: 2,
  /** All that a weight changes for a normalised error and input of one, over the traces' lifetime. */
  fittingRate: 6e-3,
  onlineRate: 3e-3,
  outputRateShare: 0.2,
  fastTraceSeconds: 0.06,
  slowTraceSeconds: 0.56,
  fastTraceWeight: 0.8,
  momentum: 0.9,
  /** The RMS step of a consolidation, as a share of the rate. */
  consolidationShare: 1 / 30,
  decay: 1e-5,
  rowLengthMax: 6,
  boostPower: 0.5,
  boostMax: 2,
  chunk: 8,
  averaging: 4,
  passes: 20,
};
