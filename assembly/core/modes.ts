// A Kalman filter in the basis of its own modes. Each mode is a point of the plane that turns, decays
// and is observed in round noise of variance 1, so its covariance is one number, and stays positive.
import { Matrix, Place, Vector } from "./arena";
import { Run, between, lanes, minus, over, plus, real, times } from "./reals";

const MEAN_MAX: f32 = 1e4;
const VARIANCE_MIN: f32 = 1e-6;
const VARIANCE_MAX: f32 = 1e6;

/** x ← λx + w, a = x + r. There are a multiple of 4 modes. */
@unmanaged
export class Modes {
  /** Two columns: the real parts of λ, then the imaginary ones. */
  readonly poles: Matrix<f32>;
  /** The variance of w. */
  readonly noises: Vector<f32>;
  /** x, laid out as the poles are. */
  readonly means: Matrix<f32>;
  readonly variances: Vector<f32>;
}

/** Predicts one bin ahead and, if it was observed, corrects by `observed`, which is laid out as the means are. */
export function filterModes(modes: Modes, observed: Place, isObserved: bool): void {
  if (ASC_FEATURE_SIMD) filterAll<v128>(modes, changetype<Run<v128>>(observed), isObserved);
  else filterAll<f32>(modes, changetype<Run<f32>>(observed), isObserved);
}

function filterAll<V>(modes: Modes, observed: Run<V>, isObserved: bool): void {
  const count = modes.noises.length;
  const poles = changetype<Run<V>>(modes.poles.data);
  const noises = changetype<Run<V>>(modes.noises.data);
  const means = changetype<Run<V>>(modes.means.data);
  const variances = changetype<Run<V>>(modes.variances.data);
  for (let at = 0; at < count; at += lanes<V>()) {
    const cosine = poles[at];
    const sine = poles[count + at];
    let re = minus<V>(times<V>(cosine, means[at]), times<V>(sine, means[count + at]));
    let im = plus<V>(times<V>(sine, means[at]), times<V>(cosine, means[count + at]));
    const kept = plus<V>(times<V>(cosine, cosine), times<V>(sine, sine));
    let variance = plus<V>(times<V>(kept, variances[at]), noises[at]);
    if (isObserved) {
      // With R = 1 the gain, P / (P + 1), is also the variance that is left.
      variance = over<V>(variance, plus<V>(variance, real<V>(1)));
      re = plus<V>(re, times<V>(variance, minus<V>(observed[at], re)));
      im = plus<V>(im, times<V>(variance, minus<V>(observed[count + at], im)));
    }
    means[at] = between<V>(re, real<V>(-MEAN_MAX), real<V>(MEAN_MAX));
    means[count + at] = between<V>(im, real<V>(-MEAN_MAX), real<V>(MEAN_MAX));
    variances[at] = between<V>(variance, real<V>(VARIANCE_MIN), real<V>(VARIANCE_MAX));
  }
}
