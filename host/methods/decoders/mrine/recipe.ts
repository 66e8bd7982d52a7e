// How mrine is trained. These were chosen on validation bins, and on a simulated system that no test uses.

export const BATCH_BINS = 1024;
export const WINDOW_SECONDS = 2;

/** The likelihood is of predictions from 1 to this many bins ahead, and of the smoother's estimate. */
export const HORIZONS = 4;
/** Of a batch's windows. The decoders cost more than all the rest, so they see only some. */
export const MODELLED_SHARE = 0.25;
/** The weights of the divergence between neighbouring bins. */
export const SMOOTHNESS = { signals: 0.5, latents: 0.01 };

/** The share of single features that are dropped. */
export const INPUT_DROPOUT = 0.2;
/** In this share of windows a signal loses bins, up to this share of them. */
export const GAPPY_SHARE = 0.4;
export const GAPS_MAX = 0.9;
/** In this share of windows each of two signals is absent. */
export const ABSENT_SHARE = 0.1;

/** A longer recording has more to teach, but narrower bins add little. */
export const STEPS_PER_SECOND = 1.3;
export const STEPS = [500, 3000] as const;
/** With more channels than this, the most steps fall in proportion. */
export const USUAL_CHANNELS = 128;

export const RATE = 0.01;
export const DECAY = 0.1;
/** The modes' weights have further to go than a layer's. */
export const MODE_RATE_SHARE = 10;
export const AVERAGED_STEPS = 30;
export const FINISH_SHARE = 0.25;

/** The means of the counts and of the LFP follow the signal over these times. */
export const FOLLOW_SECONDS = 60;
export const LFP_FOLLOW_SECONDS = 30;
