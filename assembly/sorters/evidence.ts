// What a spike is worth. With noise of variance 1 and amplitudes drawn from N(μ, s²), a match c has
//   amplitude  μ + w (c − μ)                          where w = s² / (1 + s²),
//   gain       c² / 2 − (1 − w) (c − μ)² / 2 − cost    in log likelihood over there being no spike.
import { clamp, multiplyQ15, saturate } from "../core/fixed";
import { interpolate } from "../core/interpolation";
import { TIME_BITS } from "../core/ports";
import { Group } from "./group";

/** Far below any gain, and far enough from overflow to be added to. */
export const IMPOSSIBLE = -(1 << 29);

/** Four SDs of the noise. Below that a unit would learn from noise, and follow it down. */
export const AMPLITUDE_MIN = 4 * 64;
/** A unit's usual amplitude averages over about 32 spikes. */
const AMPLITUDE_RATE_BITS = 5;

/** From a squared match to half of it in Q6 nats. */
const HALF_SQUARE_SHIFT = 7;

export function fittedAmplitude(group: Group, unit: i32, match: i32): i32 {
  return drawnTo(group.amplitude(unit), group.freedomQ15[unit], match);
}

/** The likeliest amplitude, given a match. */
export function drawnTo(usual: i32, freedomQ15: i32, match: i32): i32 {
  return saturate(usual + multiplyQ15(match - usual, freedomQ15));
}

/** A unit's usual amplitude after one more spike. */
export function followAmplitude(amplitudeQ8: i32, measured: i32): i32 {
  const usual = max(amplitudeQ8 >> 8, AMPLITUDE_MIN + 1);
  const seen = clamp(measured, usual >> 1, min(usual << 1, i16.MAX_VALUE));
  const movedQ8 = amplitudeQ8 + (((seen << 8) - amplitudeQ8) >> AMPLITUDE_RATE_BITS);
  return max(movedQ8, min(amplitudeQ8, AMPLITUDE_MIN << 8));
}

/** In Q6 nats, below 2²³. The match fits an i16. A spike is never under a quarter of its usual size. */
export function gainOf(group: Group, unit: i32, match: i32): i32 {
  const costQ6 = group.settings.costsQ6[unit];
  return gainOver(costQ6, group.amplitude(unit), group.freedomQ15[unit], match);
}

export function gainOver(costQ6: i32, usual: i32, freedomQ15: i32, match: i32): i32 {
  const fitted = drawnTo(usual, freedomQ15, match);
  if (fitted <= usual >> 2) return IMPOSSIBLE;
  const square = i64(match) * match - i64(match - fitted) * (match - usual);
  return i32(square >> HALF_SQUARE_SHIFT) - costQ6;
}

/** The most that a match at a whole sample can gain at a phase beside it. */
export function hopeOf(group: Group, unit: i32, match: i32): i32 {
  return gainOf(group, unit, saturate(match + (abs(match) >> 3)));
}

/** Half the product of two amplitudes, in Q6 nats. */
export function halfProduct(first: i32, second: i32): i32 {
  return (first * second) >> HALF_SQUARE_SHIFT;
}

/** Whether a spike reaches into a window that starts `lagQ3` after it. */
export function isInReach(group: Group, lagQ3: i32): bool {
  return lagQ3 > -group.settings.length << TIME_BITS && lagQ3 < group.settings.span << TIME_BITS;
}

/** How well `unit` matches a spike of `source`, of amplitude 1, that starts `lagQ3` earlier. */
export function overlapQ15(group: Group, source: i32, unit: i32, lagQ3: i32): i32 {
  if (!isInReach(group, lagQ3)) return 0;
  return interpolate(group.settings.kernels, group.overlapsOf(source, unit), lagQ3);
}

/** The earliest phase that rounds to a sample. */
export function firstPhase(group: Group, sample: i32): i32 {
  return (sample << TIME_BITS) - (4 & -group.settings.phaseStepQ3);
}

/** The time just past a sample's phases. */
export function phasesEnd(sample: i32): i32 {
  return (sample << TIME_BITS) + 4;
}
