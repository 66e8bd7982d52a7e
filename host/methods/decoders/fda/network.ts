// The conditioner and the flow's field as jax-js traces them. assembly/decoders/fda has their kernels.
import { nn, numpy as np } from "@jax-js/jax";
import type { FdaOptions } from "../../../model/stages/fda.ts";
import { type Reader, dense, perceptron, standardise } from "../../networks/graph.ts";

/** c = f(x), from windows of bins by channels by lags. */
export function conditionOf(weight: Reader, options: FdaOptions, windows: np.Array): np.Array {
  let tokens = dense(weight, "conditioner.embedding", windows)
    .mul(weight("conditioner.gains"))
    .add(weight("conditioner.identities"));
  for (let block = 0; block < options.depth; block++) {
    const name = `conditioner.blocks.${block}`;
    tokens = tokens.ref.add(attend(weight, name, options, tokens));
    tokens = tokens.ref.add(perceptron(weight, `${name}.perceptron`, 2, "relu", tokens));
  }
  return tokens.sum(1).mul(1 / Math.sqrt(options.channels));
}

function attend(weight: Reader, name: string, options: FdaOptions, tokens: np.Array): np.Array {
  const { heads, width, summaries } = options;
  const [bins] = tokens.shape;
  const byHead = (layer: string, rows: np.Array): np.Array =>
    dense(weight, `${name}.${layer}`, rows)
      .reshape([bins, -1, heads, width / heads])
      .transpose([0, 2, 1, 3]);
  const sources = standardise(
    summaries > 0 ? summarise(weight(`${name}.mixtures`), tokens.ref) : tokens.ref,
  );
  const keys = byHead("key", sources.ref).mul(Math.sqrt(heads / width));
  const shares = nn.softmax(np.matmul(byHead("query", tokens), keys.transpose([0, 1, 3, 2])));
  const heard = np.matmul(shares, byHead("value", sources));
  return dense(weight, `${name}.merge`, heard.transpose([0, 2, 1, 3]).reshape([bins, -1, width]));
}

/** Bins by summaries by width. Left to broadcast a matrix, jax-js would put the summaries first. */
function summarise(mixtures: np.Array, tokens: np.Array): np.Array {
  return np.matmul(np.broadcastTo(mixtures, [tokens.shape[0], ...mixtures.shape]), tokens);
}

/** v(z, t, c). Each row of `position` is z and then t. */
export function fieldAt(
  weight: Reader,
  { fieldDepth }: FdaOptions,
  position: np.Array,
  condition: np.Array,
): np.Array {
  let stream = dense(weight, "field.position", position).add(
    dense(weight, "field.entry", condition.ref),
  );
  for (let block = 0; block < fieldDepth; block++) {
    const name = `field.blocks.${block}`;
    const steered = standardise(stream.ref)
      .mul(dense(weight, `${name}.scale`, condition.ref))
      .add(dense(weight, `${name}.shift`, condition.ref));
    stream = stream.add(perceptron(weight, `${name}.perceptron`, 2, "gelu", steered));
  }
  condition.dispose();
  return dense(weight, "field.exit", stream);
}

/** η⁺z₁ with z₁ = v(0, 0, c): one Euler step from the origin, as standard scores. */
export function scoresOf(weight: Reader, options: FdaOptions, condition: np.Array): np.Array {
  const origin = np.zeros([condition.shape[0], options.latents + 1]);
  return dense(weight, "readout", fieldAt(weight, options, origin, condition));
}

/** ‖v(zₜ, t, c) − (z₁ − z₀)‖², but for its part along the outputs that are missing. */
export function flowLoss(weight: Reader, options: FdaOptions, batch: Reader): np.Array {
  const condition = conditionOf(weight, options, batch("windows"));
  const twice = np.concatenate([condition.ref, condition]);
  const error = fieldAt(weight, options, batch("positions"), twice).sub(batch("velocities"));
  const unknown = np.matmul(error.ref, weight("readout.weights")).mul(batch("missing"));
  return np.square(error).sum(1).sub(np.square(unknown).sum(1)).mul(batch("emphasis")).mean();
}
