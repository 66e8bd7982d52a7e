// The constants of training through time. docs/snn.md gives the reasons.

/** A batch has about this many bins, in lanes that each cover this time, or else this many bins. */
export const BATCH_BINS = 768;
export const WINDOW_SECONDS = 1.5;
export const WINDOW_BINS = [8, 96] as const;

/** A default fit makes the first number of passes, or up to the second to reach this many steps. */
export const PASSES = [200, 600] as const;
export const STEPS = 2600;
/** But no more than come to this many products of a weight and a bin. */
export const WORK_MAX = 4.5e11;

/** AdamW's peak rate and its decay. */
export const RATE = 9e-3;
export const WEIGHT_DECAY = 0.06;
export const READOUT_RATE_SHARE = 0.3;
/** The input weights start this much larger than the usual, and move this much faster. */
export const INPUT_SCALE = 1.5;
export const LEAK_RATE_SHARE = 3;
/** The weights that are kept are an average over about this share of the steps. */
export const AVERAGED_SHARE = 0.15;

/** The ranges of time constants that each layer starts from. */
export const FIRST_SECONDS = [0.04, 0.6] as const;
export const SECOND_SECONDS = [0.045, 0.4] as const;

/** A lane plays the recording for about this long before it jumps, and is then not scored for the second. */
export const STRETCH_SECONDS = 3;
export const SETTLING_SECONDS = 0.3;
/** This share of counts are taken from up to this much earlier or later. */
export const JITTERED_SHARE = 0.4;
export const JITTER_SECONDS = 0.064;
/** The shares of counts, and of channels in a stretch, that are replaced by their means. */
export const DROPPED_SHARE = 0.25;
export const SILENCED_SHARE = 0.07;
/** The deviation of a channel's offset in a stretch, over its own. */
export const OFFSET_SHARE = 0.1;

/** A member of a committee has at least this many cells in its first layer. */
export const MEMBER_CELLS = 128;
/** A pruned network starts with up to this many times its cells, and this many in its first layer. */
export const OVERSIZE = 2;
export const OVERSIZED_CELLS_MAX = 192;

/** The teacher's size and peak rate, and its passes as a share of a network's. */
export const TEACHER_UNITS = 64;
export const TEACHER_RATE = 6e-3;
export const TEACHER_PASSES_SHARE = 0.65;
/** How far a target is drawn towards its answer. */
export const TEACHER_SHARE = 0.7;
