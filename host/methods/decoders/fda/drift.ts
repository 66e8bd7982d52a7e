// How far each channel's mean and deviation have drifted, told apart from what a few trials add by chance.
import { Matrix } from "ml-matrix";
import { combined } from "../../../math/ridge.ts";
import { addScaled, clamp, dot, normalise, spread } from "../../../math/statistics.ts";
import { principalAxes } from "../../../math/symmetric.ts";
import { type Inlet, gainsFor } from "../../networks/inlet.ts";
import type { Moment } from "./windows.ts";

/** About one movement. Stretches this long are taken for independent. */
const STRETCH_SECONDS = 1;
const STRETCHES_MIN = 3;
const STRETCHES_MAX = 64;
/** The variances of the drift that are tried, over that of a mean's counting noise. */
const RATIOS = Array.from({ length: 120 }, (_, index) => 2 ** (index / 4 - 4));
/** In log likelihood, over no drift at all. */
const EVIDENCE_MIN = 4;

/** A deviation from this many bins is trusted half-way, on a log scale. */
const HALF_TRUSTED_BINS = 100;
const LEVEL_MAX = 32767;

interface Axis {
  readonly direction: Float64Array;
  readonly variance: number;
}

/** The inlet for some new bins, whose features the old one gave. */
export function restandardised(old: Inlet, moments: readonly Moment[], binSeconds: number): Inlet {
  const { length } = moments;
  const count = clamp(Math.floor((length * binSeconds) / STRETCH_SECONDS), STRETCHES_MIN, length);
  const stretches = Array.from({ length: count }, (_, at) =>
    moments.slice(Math.floor((at * length) / count), Math.floor(((at + 1) * length) / count)),
  );
  const drift = driftOf(stretches);
  const seen = meanOf(moments);
  const variances = meanOf(moments, 2).map(
    (square, channel) => Math.max(square - seen[channel] ** 2, 0) / old.gains[channel] ** 2,
  );
  const trust = length / (length + HALF_TRUSTED_BINS);
  const gains = gainsFor(variances);
  return {
    ...old,
    means: old.means.map((level, channel) =>
      clamp(level + drift[channel] / old.gains[channel], 0, LEVEL_MAX),
    ),
    gains: old.gains.map((gain, channel) => gain * (gains[channel] / gain) ** trust),
  };
}

/**
 * The features were centred where the model was calibrated, so their mean d is drift plus chance:
 * d ~ N(0, τ²I + I/n + C), where C is what behaviour moves many channels by at once. This gives the
 * drift's posterior mean at the likeliest τ, or zeros if chance explains d.
 */
function driftOf(stretches: readonly (readonly Moment[])[]): Float64Array {
  const moments = stretches.flat();
  const seen = meanOf(moments);
  const axes = axesOfChance(stretches, seen);
  const parts = axes.map(({ direction }) => dot(direction, seen));
  const rest = dot(seen, seen) - parts.reduce((sum, part) => sum + part ** 2, 0);
  const noise = 1 / moments.length;
  const termOf = (square: number, variance: number, count = 1): number =>
    -(count * Math.log(variance) + square / variance) / 2;
  const likelihoodOf = (ratio: number): number =>
    axes.reduce(
      (sum, { variance }, at) => sum + termOf(parts[at] ** 2, noise * (1 + ratio) + variance),
      termOf(rest, noise * (1 + ratio), seen.length - axes.length),
    );
  const ratio = RATIOS.reduce((best, own) => (likelihoodOf(own) > likelihoodOf(best) ? own : best));
  if (likelihoodOf(ratio) - likelihoodOf(0) < EVIDENCE_MIN) return seen.fill(0);

  axes.forEach(({ direction, variance }, at) => {
    addScaled(seen, direction, (-parts[at] * variance) / (noise * (1 + ratio) + variance));
  });
  return seen.map((value) => (value * ratio) / (1 + ratio));
}

/** The principal axes of C, from how the stretches' means scatter. It forms nothing of channels by channels. */
function axesOfChance(stretches: readonly (readonly Moment[])[], seen: Float64Array): Axis[] {
  const scatter = spread(stretches, STRETCHES_MAX).map((stretch) =>
    meanOf(stretch).map((value, channel) => value - seen[channel]),
  );
  const share = 1 / (scatter.length * (stretches.length - 1));
  const gram = new Matrix(scatter.map((one) => scatter.map((other) => share * dot(one, other))));
  const axes = principalAxes(gram);
  return axes
    .filter(({ variance }) => variance > 1e-9 * axes[0].variance)
    .map(({ axis, variance }) => {
      const direction = combined(scatter, axis);
      normalise(direction);
      return { direction, variance };
    });
}

/** Of a power of each channel's features. */
function meanOf(moments: readonly Moment[], power = 1): Float64Array {
  const sums = new Float64Array(moments[0].features.shape[1]);
  for (const { features, bin } of moments) {
    for (let channel = 0; channel < sums.length; channel++)
      sums[channel] += features.values[bin * sums.length + channel] ** power;
  }
  return sums.map((sum) => sum / moments.length);
}
