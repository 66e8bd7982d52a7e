// The Kalman filter and its smoother as jax-js traces them, with no loop over time.
//
// Seen from a frame that turns with a mode, its filter is u(t) = d(t) u(t − 1) + k(t) a(t) in real
// numbers. With D the running product of d, that is u = D Σ k a / D, and a running sum is a product
// with a triangle of ones. Arrays are bins by windows by latents.
import { lax, nn, numpy as np } from "@jax-js/jax";
import { type Reader, along } from "../../networks/graph.ts";
import { TURN, spansOf } from "./modes.ts";

/** A filter's modes, and what a batch says of them. */
export class Filter {
  constructor(
    private readonly weight: Reader,
    private readonly batch: Reader,
    private readonly name: string,
    private readonly window: number,
  ) {}

  /** The means after each bin, given the observations that the batch marks. */
  filtered(observations: np.Array): np.Array {
    const gains = this.variances().mul(this.batch(`${this.name}.observed`));
    const logDecays = np.log(gains.ref.neg().add(1)).sub(this.picked("rates"));
    const inputs = scaled(this.turned(observations, this.batch("clock").neg()), gains);
    return this.turned(scan(this.batch("past"), logDecays, inputs), this.batch("clock"));
  }

  /** Rauch, Tung and Striebel: s(t) = x(t) + J(t) (s(t + 1) − λ x(t)), and s = x at the last bin. */
  smoothed(means: np.Array): np.Array {
    const decay = np.exp(this.picked("rates").neg());
    const carried = this.variances().mul(decay.ref);
    const gains = carried.ref.div(carried.mul(decay.ref).add(this.picked("noises")));
    const own = gains.ref.mul(decay).mul(this.batch("hasNext")).neg().add(1);
    const inputs = scaled(this.turned(means, this.batch("clock").neg()), own);
    return this.turned(scan(this.batch("future"), np.log(gains), inputs), this.batch("clock"));
  }

  /** λᵏ x, where `bins` holds k and broadcasts against bins by windows. */
  predicted(means: np.Array, bins: np.Array): np.Array {
    const decays = np.exp(this.picked("rates").mul(bins.ref).neg());
    return scaled(this.turned(means, bins), decays);
  }

  /** Each mode's point, turned as far as it would in some bins. */
  private turned(points: np.Array, bins: np.Array): np.Array {
    const turns = this.weight(`${this.name}.turns`).mul(TURN / this.window);
    const angles = np.concatenate([turns.ref.neg(), turns]).mul(bins);
    const [re, im] = np.split(points.ref, 2, 2);
    const swapped = np.concatenate([im, re], 2);
    return points.mul(np.cos(angles.ref)).add(swapped.mul(np.sin(angles)));
  }

  private picked(kind: "rates" | "noises"): np.Array {
    const [least, most] = spansOf(this.window)[kind];
    const share = nn.sigmoid(this.weight(`${this.name}.${kind}`));
    return np.exp(share.mul(most - least).add(least));
  }

  /** The batch's, joined to the weights by their slopes, so that both value and gradient are exact. */
  private variances(): np.Array {
    const change = (kind: string, slopes: string): np.Array => {
      const free = this.weight(`${this.name}.${kind}`);
      return free.ref.sub(lax.stopGradient(free)).mul(this.batch(`${this.name}.${slopes}`));
    };
    return this.batch(`${this.name}.variances`)
      .add(change("rates", "byRate"))
      .add(change("noises", "byNoise"));
  }
}

/** Both parts of each mode, times that mode's factor. */
function scaled(points: np.Array, factors: np.Array): np.Array {
  return points.mul(np.concatenate([factors.ref, factors], 2));
}

/** u(t) = d(t) u(t ∓ 1) + input(t), in the direction of the triangle. */
function scan(triangle: np.Array, logDecays: np.Array, inputs: np.Array): np.Array {
  // Taking off half of the whole sum centres D in the range of a float.
  const logs = along(triangle.ref.sub(0.5), logDecays);
  const sums = along(triangle, scaled(inputs, np.exp(logs.ref.neg())));
  return scaled(sums, np.exp(logs));
}
