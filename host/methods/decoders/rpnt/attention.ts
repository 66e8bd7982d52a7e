// Attention through time and across sites, as jax-js traces them. Tokens are stretches × sites × bins × width.
//
// Through time, scores are held as a band of bins × lags, with zeros before a stretch's first bin. That
// is what the stage's rings hold, so both compute the same from the first bin on.
import { nn, numpy as np } from "@jax-js/jax";
import { CONTEXT_WIDTH, type RpntOptions, SALIENCE_MAX } from "../../../model/stages/rpnt.ts";
import { type Reader, along, constant, dense, matrixOf } from "../../networks/graph.ts";
import { anglesAt } from "./rotary.ts";

/** Turns each head's pairs, which are its two halves, to their bin's and their site's position. */
export function rotate(options: RpntOptions, tokens: np.Array, firstBin = 0): np.Array {
  const { shape } = tokens;
  const [, sites, bins, width] = shape;
  const pairs = width / options.heads / 2;
  const angles = options.sites.flatMap(({ x, y }) =>
    Array.from({ length: bins }, (_, bin) => anglesAt(options, { time: firstBin + bin, x, y })),
  );
  const angleAt = (index: number): number => angles[Math.floor(index / width)][index % pairs];
  const signAt = (index: number): number => (index % (2 * pairs) < pairs ? -1 : 1);
  const swapped = np.flip(tokens.ref.reshape([-1, 2, pairs]), 1).reshape(shape);
  return tokens
    .mul(constant([sites, bins, width], (index) => Math.cos(angleAt(index))))
    .add(swapped.mul(constant([sites, bins, width], (at) => signAt(at) * Math.sin(angleAt(at)))));
}

/** Queries, keys and values, each stretches × sites × bins × heads × features. */
function project(weight: Reader, name: string, options: RpntOptions, normed: np.Array): np.Array[] {
  const features = options.width / options.heads;
  const shape = [...normed.shape.slice(0, 3), options.heads, features];
  return [
    rotate(options, dense(weight, `${name}.query`, normed.ref)).mul(features ** -0.5),
    rotate(options, dense(weight, `${name}.key`, normed.ref)),
    dense(weight, `${name}.value`, normed),
  ].map((projected) => projected.reshape(shape));
}

export function attendThroughTime(
  weight: Reader,
  name: string,
  options: RpntOptions,
  normed: np.Array,
): np.Array {
  const { heads, lags } = options;
  const [stretches, sites, bins, width] = normed.shape;
  const lanes = stretches * sites * heads;
  const kernels = kernelsOf(weight, name, options, normed.ref);
  const [queries, keys, values] = project(weight, `${name}.block`, options, normed).map((own) =>
    own.transpose([0, 1, 3, 2, 4]).reshape([lanes, bins, -1]),
  );
  // For each bin, the matrix that picks its lags from all bins.
  const picks = constant([bins, lags, bins], (index) =>
    Number(Math.floor(index / bins / lags) - (Math.floor(index / bins) % lags) === index % bins),
  );
  const products = np.matmul(queries, keys.transpose([0, 2, 1]));
  const scores = np.matmul(picks.ref, products.transpose([1, 2, 0]));
  const bias = np.tile(weight(`${name}.lagBias`).transpose(), [1, stretches * sites]);
  const shares = nn.softmax(convolve(options, scores, kernels).add(bias), 1);
  const spread = np.matmul(picks.transpose([0, 2, 1]), shares);
  return np
    .matmul(spread.transpose([2, 0, 1]), values)
    .reshape([stretches, sites, heads, bins, -1])
    .transpose([0, 1, 3, 2, 4])
    .reshape([stretches, sites, bins, width]);
}

/** Each bin's kernel for each head, from the context pooled over its lags: bins × taps² × lanes. */
function kernelsOf(weight: Reader, name: string, options: RpntOptions, normed: np.Array): np.Array {
  const { lags, taps } = options;
  const [stretches, sites, bins] = normed.shape;
  const contexts = nn
    .relu(dense(weight, `${name}.context`, normed))
    .transpose([2, 0, 1, 3])
    .reshape([bins, stretches * sites, CONTEXT_WIDTH]);
  const salience = dense(weight, `${name}.salience`, contexts.ref);
  const parts = np.exp(np.clip(salience, -SALIENCE_MAX, SALIENCE_MAX));
  const overLags = (values: np.Array): np.Array => {
    const band = matrixOf(bins, bins, (bin, past) => bin >= past && bin - past < lags);
    return along(band, values);
  };
  // A bin before the first has a salience of 0, and so a part of 1.
  const missing = constant([bins, 1, 1], (bin) => Math.max(lags - 1 - bin, 0));
  const pooled = overLags(contexts.mul(parts.ref)).div(overLags(parts).add(missing));
  const logits = dense(weight, `${name}.kernels`, pooled).reshape([bins, -1, taps * taps]);
  return nn.softmax(logits.transpose([0, 2, 1]), 1);
}

/**
 * A(i, j) = Σ κᵢ(a, b) S(i − a, j − b) with a, b ≥ 0, so no tap reaches a later query or key. In the
 * band, that tap is a bins up and b − a lags along. Scores are bins × lags × lanes.
 */
function convolve({ taps }: RpntOptions, scores: np.Array, kernels: np.Array): np.Array {
  const [bins, lags] = scores.shape;
  // Products with these move rows several times faster than slices do, whose gradients are not SIMD.
  const shift = (length: number, by: number): np.Array =>
    matrixOf(length, length, (row, column) => row + by === column);
  const factors = np.split(kernels, taps * taps, 1);
  const sums = new Map<number, np.Array>();
  for (let up = 0; up < taps; up++) {
    const rows = scores.ref.reshape([bins, -1]);
    const earlier = (up === 0 ? rows : np.matmul(shift(bins, -up), rows)).reshape(scores.shape);
    for (let back = 0; back < taps; back++) {
      const term = earlier.ref.mul(factors[up * taps + back]);
      sums.set(back - up, sums.get(back - up)?.add(term) ?? term);
    }
    earlier.dispose();
  }
  scores.dispose();
  return [...sums]
    .map(([by, sum]) =>
      by === 0 ? sum : np.matmul(np.broadcastTo(shift(lags, by), [bins, lags, lags]), sum),
    )
    .reduce((all, sum) => all.add(sum));
}

/** What each site takes from all in its bin, and the shares: (stretches · bins · heads) × sites × sites. */
export function attendAcrossSites(
  weight: Reader,
  name: string,
  options: RpntOptions,
  normed: np.Array,
): { mixed: np.Array; shares: np.Array } {
  const [stretches, sites, bins, width] = normed.shape;
  const [queries, keys, values] = project(weight, name, options, normed).map((own) =>
    own.transpose([0, 2, 3, 1, 4]).reshape([-1, sites, width / options.heads]),
  );
  const shares = nn.softmax(np.matmul(queries, keys.transpose([0, 2, 1])));
  const mixed = np
    .matmul(shares.ref, values)
    .reshape([stretches, bins, options.heads, sites, -1])
    .transpose([0, 3, 1, 2, 4])
    .reshape([stretches, sites, bins, width]);
  return { mixed, shares };
}
