import { Place, Vector } from "../core/arena";
import { Curve, bend } from "../core/curves";
import { dotOf, largestOf, modulate, rescale, sumOf } from "../core/rows";

const VARIANCE_FLOOR: f32 = 1e-5;

/** Layer normalisation, over a multiple of 4 elements. */
@unmanaged
export class Norm {
  readonly gains: Vector<f32>;
  readonly bias: Vector<f32>;
}

/** target ← (source − mean) / deviation. */
export function standardise(target: Place, source: Place, length: i32): void {
  rescale(target, source, length, 1, -sumOf(source, length) / f32(length));
  const variance = dotOf(target, target, length) / f32(length);
  rescale(target, target, length, 1 / sqrt<f32>(variance + VARIANCE_FLOOR), 0);
}

export function applyNorm(target: Place, norm: Norm, source: Place): void {
  standardise(target, source, norm.gains.length);
  modulate(target, target, norm.gains.length, norm.gains.data, norm.bias.data);
}

/** A score that takes no part in a softmax. It is left with under e⁻⁸⁰ of the largest share. */
export const MASKED: f32 = -1e9;

/** Turns scores into shares that sum to 1, in place. Gives the sum of exp (score − the largest). */
export function softmax(scores: Place, length: i32): f32 {
  rescale(scores, scores, length, 1, -largestOf(scores, length));
  bend(scores, length, Curve.Exp);
  const total = sumOf(scores, length);
  rescale(scores, scores, length, 1 / total, 0);
  return total;
}
