// The SNN's number formats. host/methods/decoders/snn makes its constants and tables to match.

/** Weights are within ±4. Traces and steps are fine, Q18, and within ±⅛. */
export const WEIGHT_BITS = 13;

/** What a synapse receives: a spike is one, and a centred count is within ±128. */
export const ACTIVITY_BITS = 8;
export const SPIKE_Q8 = 1 << ACTIVITY_BITS;

/** Potentials saturate at ±8 thresholds. The output layer's are the outputs. */
export const POTENTIAL_BITS = 12;
export const THRESHOLD_Q12 = 1 << POTENTIAL_BITS;

/** Currents are weights times activity, within ±1024. */
export const CURRENT_BITS = WEIGHT_BITS + ACTIVITY_BITS;

/** A normalised error has length one on average, and at most four. */
export const ERROR_BITS = 10;

/** Learning steps between consolidations, and bins between updates of the input means. */
export const PERIOD = 50;
