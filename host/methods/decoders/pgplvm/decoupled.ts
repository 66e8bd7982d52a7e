// The decoupled Laplace approximation (Wu et al. 2017, algorithm 1), through inducing points.
import { addScaled, dot } from "../../../math/statistics.ts";
import { type Inducing, Stencil } from "./inducing.ts";
import type { Objective } from "../../../math/quasi-newton.ts";
import type { Spikes } from "./spikes.ts";
import type { Tuning } from "./tuning.ts";

/** A channel's likelihood as a Gaussian about its mode f̂, which stays as it is while the path moves. */
interface Frozen {
  readonly counts: Float32Array;
  readonly mean: number;
  /** W = μ exp f̂. */
  readonly rates: Float64Array;
  /** W m = W f̂ + y − W. */
  readonly pulls: Float64Array;
}

/**
 * Σᵢ [log p(yᵢ | fᵢ) − ½ αᵢᵀKαᵢ − ½ log |I + K Wᵢ|] + log p(X) as a function of the path X, where
 * α = (K + W⁻¹)⁻¹ m and f = K α. `tuning` holds the modes at `path`.
 */
export function decoupledAt(spikes: Spikes, tuning: Tuning, path: Float64Array): Objective {
  const { inducing, memory } = tuning;
  const { latents } = inducing.lattice;
  const first = new Stencil(inducing, path);
  const channels = tuning.curves.map((curve, channel): Frozen => {
    const [counts, mean] = [spikes.counts[channel], spikes.means[channel]];
    const modes = first.read(curve);
    const rates = modes.map((mode) => mean * Math.exp(mode));
    const pulls = modes.map((mode, bin) => rates[bin] * (mode - 1) + counts[bin]);
    return { counts, mean, rates, pulls };
  });

  return (moved) => {
    const stencil = new Stencil(inducing, moved);
    const { taps, slopes } = stencil;
    const byWeight = new Float64Array(stencil.weights.length);
    const { value, gradient } = pathPrior(spikes, moved, memory);
    const terms = channels.map((channel) => addChannel(byWeight, inducing, stencil, channel));
    for (let at = 0; at < moved.length; at++) {
      const start = Math.floor(at / latents) * taps;
      for (let index = start; index < start + taps; index++)
        gradient[at] += byWeight[index] * slopes[at % latents][index];
    }
    return { value: terms.reduce((sum, term) => sum + term, value), gradient };
  };
}

/**
 * Gives a channel's term, and adds its derivatives by the entries of B. With H = (Kᶻ)⁻¹ + BᵀWB, the
 * curve is c = H⁻¹BᵀWm, αᵀKα is cᵀ(Kᶻ)⁻¹c, and |I + KW| is |H| |Kᶻ|.
 */
function addChannel(
  byWeight: Float64Array,
  inducing: Inducing,
  stencil: Stencil,
  { counts, mean, rates, pulls }: Frozen,
): number {
  const curvature = stencil.curvature(inducing, rates);
  const curve = curvature.solve(stencil.gather(pulls));
  const logGains = stencil.read(curve);
  const restoring = inducing.restoring(curve);
  const residuals = new Float64Array(stencil.length);
  let value = -(dot(curve, restoring) + curvature.logDeterminant + inducing.logDeterminant) / 2;
  for (let bin = 0; bin < stencil.length; bin++) {
    const rate = mean * Math.exp(logGains[bin]);
    value += counts[bin] * logGains[bin] - rate;
    residuals[bin] = counts[bin] - rate;
  }

  // The term's gradient by c, carried back through H⁻¹, gives what B does by way of the curve.
  const byCurve = stencil.gather(residuals);
  addScaled(byCurve, restoring, -1);
  const adjoint = curvature.solve(byCurve);
  const adjoints = stencil.read(adjoint);
  const covariance = curvature.inverse();
  const { taps, points, weights } = stencil;
  for (let bin = 0; bin < stencil.length; bin++) {
    const ofCurve = residuals[bin] - rates[bin] * adjoints[bin];
    const ofAdjoint = pulls[bin] - rates[bin] * logGains[bin];
    for (let one = bin * taps; one < (bin + 1) * taps; one++) {
      const point = points[one];
      const row = point * inducing.size;
      let spread = 0;
      // A place's points come in runs of three.
      for (let other = bin * taps; other < (bin + 1) * taps; other += 3) {
        const at = row + points[other];
        spread += covariance[at] * weights[other];
        spread += covariance[at + 1] * weights[other + 1];
        spread += covariance[at + 2] * weights[other + 2];
      }
      byWeight[one] += ofCurve * curve[point] + ofAdjoint * adjoint[point] - rates[bin] * spread;
    }
  }
  return value;
}

/** log p(X), less a constant: each latent is an AR(1) process with a variance of 1. */
export function pathPrior(
  { bins, starts }: Pick<Spikes, "bins" | "starts">,
  path: Float64Array,
  memory: number,
): ReturnType<Objective> {
  const latents = path.length / bins;
  const gradient = new Float64Array(path.length);
  let value = 0;
  path.forEach((place, at) => {
    const kept = starts.has(Math.floor(at / latents)) ? 0 : Math.exp(-1 / memory);
    const step = kept === 0 ? place : place - kept * path[at - latents];
    const pull = step / (1 - kept ** 2);
    value -= (step * pull) / 2;
    gradient[at] -= pull;
    if (kept > 0) gradient[at - latents] += kept * pull;
  });
  return { value, gradient };
}
