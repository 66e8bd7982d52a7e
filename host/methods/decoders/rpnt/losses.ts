// What the two kinds of training make small. batches.ts fills the arrays that they read.
import { nn, numpy as np } from "@jax-js/jax";
import type { RpntOptions } from "../../../model/stages/rpnt.ts";
import { type Graph, dense, unit } from "../../networks/graph.ts";
import { encode, readOut, trunkOf } from "./encoder.ts";
import { ratesOf } from "./weights.ts";

const TEMPERATURE = 0.1;

/** Σ importance · (output − target)². */
export function targetLoss(options: RpntOptions, montages: readonly number[]): Graph<np.Array> {
  return (weight, batch) => {
    const errors = readOut(weight, encode(weight, batch, options, montages)).sub(batch("targets"));
    return np.square(errors).mul(batch("importance")).sum();
  };
}

/**
 * Σ λ − x ln λ over the masked counts x, less what each channel's mean rate μ would give. With
 * λ = μ exp η that is Σ μ (exp η − 1) − x η, which needs no logarithm.
 */
export function maskedLoss(
  options: RpntOptions,
  montages: readonly number[],
  contrastShare: number,
): Graph<np.Array> {
  return (weight, batch) => {
    const tokens = encode(weight, batch, options, montages);
    const isContrasted = contrastShare > 0 && options.sites.length > 1;
    const terms = isContrasted ? [contrastOf(tokens.ref).mul(contrastShare)] : [];
    np.split(trunkOf(weight, tokens), montages.length).forEach((stretches, at) => {
      np.split(stretches, options.sites.length, 1).forEach((hidden, site) => {
        const key = `${montages[at]}.${site}`;
        const logs = dense(weight, ratesOf(montages[at], site), np.squeeze(hidden, 1));
        const excess = np.exp(logs.ref).sub(1);
        const expected = excess.mul(batch(`means.${key}`));
        terms.push(expected.sub(logs.mul(batch(`counts.${key}`))).sum());
      });
    });
    return terms.reduce((sum, term) => sum.add(term));
  };
}

/** The mean over sites i of −ln softmaxⱼ (cos (z̄ᵢ, z̄ⱼ) / τ) at j = i, where z̄ is a mean over time. */
export function contrastOf(tokens: np.Array): np.Array {
  const directions = unit(tokens.mean(2), -1);
  const cosines = np.matmul(directions.ref, directions.transpose([0, 2, 1]));
  return nn.logsumexp(cosines.sub(1).div(TEMPERATURE), -1).mean();
}
