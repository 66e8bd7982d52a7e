// The network up to its readouts, as jax-js traces it. assembly/decoders/rpnt computes the same, a bin at a time.
import { numpy as np } from "@jax-js/jax";
import type { RpntOptions } from "../../../model/stages/rpnt.ts";
import { type Reader, bend, dense, norm, perceptron } from "../../networks/graph.ts";
import { attendAcrossSites, attendThroughTime } from "./attention.ts";
import { embeddingOf } from "./weights.ts";

/**
 * Gives stretches × sites × bins × width, with each montage's stretches together. The batch has "features.M.S"
 * for each montage and site: stretches × bins × channels. `takeShares` gets the attention of each block across sites.
 */
export function encode(
  weight: Reader,
  batch: Reader,
  options: RpntOptions,
  montages: readonly number[],
  takeShares = (shares: np.Array): unknown => shares.dispose(),
): np.Array {
  const embedded = montages.map((montage) =>
    np.stack(
      options.sites.map((_, site) =>
        dense(weight, embeddingOf(montage, site), batch(`features.${montage}.${site}`)),
      ),
      1,
    ),
  );
  let tokens = np.concatenate(embedded);
  const finishBlock = (name: string, mixed: np.Array): void => {
    tokens = tokens.add(dense(weight, `${name}.merge`, mixed));
    const normed = norm(weight, `${name}.feedNorm`, tokens.ref);
    tokens = tokens.add(perceptron(weight, `${name}.feed`, 2, "gelu", normed));
  };
  for (let layer = 0; layer < options.depth; layer++) {
    const name = `temporal.${layer}`;
    const normed = norm(weight, `${name}.block.attentionNorm`, tokens.ref);
    finishBlock(`${name}.block`, attendThroughTime(weight, name, options, normed));
  }
  for (let layer = 0; layer < options.crossDepth; layer++) {
    const name = `cross.${layer}`;
    const normed = norm(weight, `${name}.attentionNorm`, tokens.ref);
    const attended = attendAcrossSites(weight, name, options, normed);
    finishBlock(name, attended.mixed);
    takeShares(attended.shares);
  }
  return tokens;
}

/** What the readouts take, shaped like the tokens. */
export function trunkOf(weight: Reader, tokens: np.Array): np.Array {
  return bend(dense(weight, "trunk", tokens), "gelu");
}

/** Stretches × bins × outputs, from all sites side by side. */
export function readOut(weight: Reader, tokens: np.Array): np.Array {
  const [stretches, , bins] = tokens.shape;
  const joined = trunkOf(weight, tokens).transpose([0, 2, 1, 3]).reshape([stretches, bins, -1]);
  return dense(weight, "readout", joined);
}
