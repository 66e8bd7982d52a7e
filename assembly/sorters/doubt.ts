// The verdict on a spike's misfit, and the evidence that a sorter no longer describes its signal.
import { Counter, Scalar, Table, Vector } from "../core/arena";
import { clamp } from "../core/fixed";
import { Spike } from "../core/ports";

/** In the ledger, the measured amplitude of a spike that explains the signal but is not reported. */
export const WITHHELD = i16.MIN_VALUE;
/** The misfit of a spike in a burst of noise. */
export const UNMEASURED: i16 = -1;
/** A misfit of up to this many times the lower quartile is accepted, so that a slow change loses no spikes. */
const QUARTILE_RATIO_Q4 = 23;
/** The doubt that each bad event adds. A hop takes 1 away, and a good spike 40: a bad event is forgotten in 2 s, or in 50 spikes. */
export const EVENT_DOUBT = 2048;
const SPIKE_TRUST = EVENT_DOUBT / 50;
/** Below this doubt a bad fit is more likely a known cell's, and only a gross one is withheld. */
const WARY_DOUBT = 3 * EVENT_DOUBT;
const STALE_DOUBT = 16 * EVENT_DOUBT;

/** What a matcher checks each spike against before it reports it. Misfits are norms, on the scale of amplitudes. */
@unmanaged
export class Review {
  /** The stretch of a waveform, around its peak, in which a spike's misfit is measured. */
  readonly start: i32;
  readonly length: i32;
  /** For each waveform: the largest misfit that the fit saw often, and the lower quartile of late. */
  readonly limits: Vector<i16>;
  readonly quartiles: Vector<i16>;
  /** For each waveform: the share of its amplitude below which a spike beside it is a piece of it. */
  readonly spillsQ8: Vector<u8>;
  /** For each waveform: how many times its misfit a spike must be in a surge. */
  readonly surgeRatiosQ5: Vector<u8>;
  /** For each waveform: the centre of its energy at the fit, where learning keeps it. */
  readonly centresQ6: Vector<i16>;
  /** A hop of a larger norm than this, with no spike in it, holds something unknown. */
  readonly loud: Scalar<i16>;
  /** The evidence that the model no longer describes the signal, and whether that is enough. */
  readonly doubt: Scalar<i32>;
  readonly isStale: Scalar<u8>;
  /** A cell's own burst can pass for a surge in the front end. So one counts here only once something in it has fitted badly. */
  readonly isSurging: Scalar<u8>;
  /** Of the current group: whether the front end sees a surge, and its noise over the fit's. */
  readonly isLoud: Scalar<u8>;
  readonly noiseQ8: Scalar<i32>;
  /** Room for the spikes that are not yet decided, and for a misfit of each waveform. */
  readonly pending: Table<Spike>;
  readonly misfits: Vector<i16>;
  /** Spikes that were withheld for fitting badly, and loud hops with no spike. */
  readonly rejected: Counter;
  readonly unexplained: Counter;
}

/** Withholds a spike that fits badly. Gives what it adds to the doubt. */
export function judgeMisfit(review: Review, spike: Spike, misfit: i32, limit: i32): i32 {
  const unit = spike.unit;
  const quartile = i32(review.quartiles[unit]);
  const most = max(limit, (quartile * QUARTILE_RATIO_Q4) >> 4);
  const isWary = review.isLoud.value || review.doubt.value >= WARY_DOUBT;
  if (misfit > (isWary ? most : 2 * most)) reject(review, spike);
  const step = (quartile >> (isWary ? 5 : 8)) + 1;
  review.quartiles[unit] = i16(clamp(quartile + (misfit > quartile ? step : -3 * step), 0, 32767));
  return misfit > limit ? EVENT_DOUBT : -SPIKE_TRUST;
}

export function reject(review: Review, spike: Spike): void {
  spike.measured = WITHHELD;
  review.rejected.add(1);
}

export function addDoubt(review: Review, added: i32): void {
  const doubt = clamp(review.doubt.value + added, 0, 2 * STALE_DOUBT);
  review.doubt.value = doubt;
  if (doubt == 0 || doubt >= STALE_DOUBT) review.isStale.value = u8(doubt > 0);
}
