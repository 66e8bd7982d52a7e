// What alignment minimises: the MMD from a sample of the old recording, or the flow's own likelihood.
import { jvp, numpy as np } from "@jax-js/jax";
import type { Random } from "../../../math/random.ts";
import { quantile } from "../../../math/statistics.ts";
import type { FdaOptions } from "../../../model/stages/fda.ts";
import type { Graph, Reader } from "../../networks/graph.ts";
import { type Block, type Blocks, blockOf } from "../../networks/weights.ts";
import { conditionOf, fieldAt } from "./network.ts";

/** Added to JᵀJ. A perfect field has J = 0, where the plain determinant's logarithm has no bound. */
const JACOBIAN_FLOOR = 1e-4;

export interface Criterion {
  readonly name: string;
  readonly rate: number;
  /** What a batch of so many bins holds beside its windows. */
  extras(bins: number, random: Random): Blocks;
  /** What the gradient follows. */
  readonly loss: Graph<np.Array>;
  /** What held-out bins are judged by. Its batch also has the inlet's `gains`. Lower is better. */
  readonly measure: Graph<np.Array>;
}

/** With a Gaussian kernel as wide as the median distance within the reference. */
export function discrepancyFrom(reference: Block, options: FdaOptions): Criterion {
  const factor = -0.5 / (medianSquareOf(reference) || 1);
  const likeness = (first: np.Array, second: np.Array): np.Array => {
    const lengths = np.square(first.ref).sum(1).reshape([-1, 1]).add(np.square(second.ref).sum(1));
    const squares = lengths.sub(np.matmul(first, second.transpose()).mul(2));
    return np.exp(squares.mul(factor)).mean();
  };
  const squaredMmd = (now: np.Array, then: np.Array): np.Array =>
    likeness(now.ref, now.ref).add(likeness(then.ref, then.ref)).sub(likeness(now, then).mul(2));
  const centred = (rows: np.Array): np.Array => rows.ref.sub(rows.mean(0));
  return {
    name: "MMD²",
    rate: 0.002,
    extras: () => ({ reference }),
    // The means are left to `driftOf`: matching them here would take a few trials' bias for drift.
    loss: (weight, batch) =>
      squaredMmd(
        centred(conditionOf(weight, options, batch("windows"))),
        centred(batch("reference")),
      ),
    measure: (weight, batch) =>
      squaredMmd(conditionOf(weight, options, batch("windows")), batch("reference")),
  };
}

function medianSquareOf({ shape: [bins, width], values }: Block): number {
  const squares: number[] = [];
  for (let one = 0; one < bins; one++) {
    for (let other = 0; other < one; other++) {
      let square = 0;
      for (let at = 0; at < width; at++)
        square += (values[one * width + at] - values[other * width + at]) ** 2;
      squares.push(square);
    }
  }
  return quantile(Float64Array.from(squares), 0.5);
}

/**
 * −log p(z₁ | x) is log |det ∂z₁/∂z₀|, less a constant. That stems from the field's error and says
 * little of drift, so the measure adds −log p(x), of the counts under the inlet's means and gains.
 */
export function likelihoodOf(options: FdaOptions): Criterion {
  const { latents } = options;
  const loss: Graph<np.Array> = (weight, batch) => {
    const condition = conditionOf(weight, options, batch("windows"));
    const jacobians = jacobiansAt(weight, options, batch("positions"), condition);
    const gram = np.matmul(jacobians.ref, jacobians.transpose([0, 2, 1]));
    const floored = gram.add(np.eye(latents).mul(JACOBIAN_FLOOR));
    return logDeterminantsOf(floored).mean().mul(0.5);
  };
  return {
    name: "negative log likelihood",
    rate: 0.0002,
    extras: (bins, random) => ({
      positions: blockOf([bins, latents + 1], (index) =>
        index % (latents + 1) < latents ? random.normal() : 0,
      ),
    }),
    loss,
    measure: (weight, batch) => {
      const squares = np.square(batch("windows").slice([], [], options.lags - 1)).mean(0);
      const surprises = squares.mul(0.5).sub(np.log(batch("gains")));
      return loss(weight, batch).add(surprises.sum());
    },
  };
}

/** Of positive definite matrices, by elimination: jax-js cannot compile the gradient of its Cholesky factor. */
function logDeterminantsOf(matrices: np.Array): np.Array {
  const [count, size] = matrices.shape;
  const pivot = matrices.ref.slice([], [0, 1], [0, 1]);
  const logPivot = np.log(pivot.ref).reshape([count]);
  if (size === 1) {
    for (const spent of [matrices, pivot]) spent.dispose();
    return logPivot;
  }
  const column = matrices.ref.slice([], [1, size], [0, 1]).div(pivot);
  const explained = column.mul(matrices.ref.slice([], [0, 1], [1, size]));
  return logPivot.add(logDeterminantsOf(matrices.slice([], [1, size], [1, size]).sub(explained)));
}

/** (I + ∂v/∂z₀)ᵀ for each bin, which stands once for each latent's tangent. */
function jacobiansAt(
  weight: Reader,
  options: FdaOptions,
  positions: np.Array,
  condition: np.Array,
): np.Array {
  const { latents } = options;
  const [bins] = positions.shape;
  const conditions = np.repeat(condition, latents, 0);
  const [velocities, slopes] = jvp(
    (position: np.Array) => fieldAt(weight, options, position, conditions),
    [np.repeat(positions, latents, 0)],
    [np.tile(np.eye(latents, latents + 1), [bins, 1])],
  );
  velocities.dispose();
  return slopes.reshape([bins, latents, latents]).add(np.eye(latents));
}
