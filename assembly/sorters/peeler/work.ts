// What each step is charged: a little more than the instructions that it takes on a Cortex-M4.

export const CALL_WORK = 100;
/** For each sample. */
export const COPY_WORK = 3;
export const SCAN_WORK = 6;
export const SUBTRACT_WORK = 11;
/** For each tap of a filter, at all the times that are tried. */
export const TAP_WORK = 7;
/** For the phases of one waveform, for the review of one spike, and for all else in an event. */
export const PHASES_WORK = 300;
export const REVIEW_WORK = 400;
export const EVENT_WORK = 400;
