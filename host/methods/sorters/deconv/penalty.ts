// The log penalty β α log(1 + ‖x‖ / α): its weight, its schedule and its proximal map.
import { total } from "../../../model/stages/options.ts";

/** Noise alone starts about this many events a second. The clusters then refuse them. */
const NOISE_EVENTS_HZ = 20;
/** Onsets this far apart see different noise. */
const NOISE_SECONDS = 0.0001;
/** α, over β, at an onset's first step and at its last. The first is all but the group lasso. */
const ALPHA_SHARES = [8, 0.5] as const;

/**
 * β: the norm that noise passes that often, in filters of these norms on each channel. Its square is
 * taken for a scaled χ² (Satterthwaite), whose cube root is about normal (Wilson and Hilferty).
 */
export function weightFor(norms: readonly number[], channels: number): number {
  const [energy, fourth] = [2, 4].map(
    (power) => channels * total(norms.map((norm) => norm ** power)),
  );
  const tail = NOISE_EVENTS_HZ * NOISE_SECONDS;
  const deviations = Math.sqrt(-2 * Math.log(tail * Math.sqrt(-4 * Math.PI * Math.log(tail))));
  const variance = (2 * fourth) / (9 * energy ** 2);
  return Math.sqrt(energy * (1 - variance + deviations * Math.sqrt(variance)) ** 3);
}

export function alphasFor(weight: number, ages: number): number[] {
  const [first, last] = ALPHA_SHARES;
  return Array.from(
    { length: ages },
    (_, age) => weight * first * (last / first) ** (age / (ages - 1)),
  );
}

/** The norm ξ that minimises β α log(1 + ξ / α) + ½ (ξ − y)², for a y above the cutoff. */
export function shrunkNorm(norm: number, alpha: number, beta: number): number {
  const sum = norm + alpha;
  return norm - (2 * alpha * beta) / (sum + Math.sqrt(Math.max(sum ** 2 - 4 * alpha * beta, 0)));
}

/** The norm up to which zero is best. With α under β a second minimum appears before it is the lower. */
export function cutoffOf(alpha: number, beta: number): number {
  if (alpha >= beta) return beta;
  let [low, high] = [2 * Math.sqrt(alpha * beta) - alpha, beta];
  while (high - low > 1e-13 * beta) {
    const norm = (low + high) / 2;
    const kept = shrunkNorm(norm, alpha, beta);
    if (alpha * beta * Math.log1p(kept / alpha) + (kept - norm) ** 2 / 2 > norm ** 2 / 2)
      low = norm;
    else high = norm;
  }
  return low;
}
