// The encoder as jax-js traces it. Patches are (channels · lags) × windows × features, as in assembly/eeg/codebrain.
import { nn, numpy as np } from "@jax-js/jax";
import type { Random } from "../../../math/random.ts";
import { times } from "../../../math/statistics.ts";
import type { Stage } from "../../../model/model.ts";
import { type CodebrainOptions, PIECE_STEPS, piecesOf } from "../../../model/stages/codebrain.ts";
import {
  type Reader,
  along,
  constant,
  delayed,
  dense,
  matrixOf,
  perceptron,
  standardise,
} from "../../networks/graph.ts";
import {
  type Blocks,
  blockOf,
  createNetwork,
  denseWeights,
  mapBlocks,
  noiseBlock,
  perceptronWeights,
} from "../../networks/weights.ts";
import type { Patches } from "./patches.ts";

/** Of the layers that add to the patches, so that a fresh encoder is nearly its embedding. */
const QUIET_GAIN = 0.3;

/** For each distance from one patch to another, from the most negative on, its step of the kernel. */
export function stepsOf(options: CodebrainOptions): number[] {
  const length = options.channels * options.lags;
  return Array.from({ length: 2 * length - 1 }, (_, at) => {
    const isAhead = at < length - 1;
    const distance = isAhead ? length - 2 - at : at - length + 1;
    const piece = distance < PIECE_STEPS ? 0 : Math.floor(Math.log2(distance / PIECE_STEPS)) + 1;
    const step = piece === 0 ? distance : Math.floor(distance / 2 ** (piece - 1)) - PIECE_STEPS;
    return PIECE_STEPS * (piece + (isAhead ? piecesOf(options) : 0)) + step;
  });
}

/** Each piece weighs half of the one before, and weights of size 1 give a kernel with a norm of 1. */
function scalesOf(options: CodebrainOptions): number[] {
  const decayOf = (step: number): number =>
    0.5 ** (Math.floor(step / PIECE_STEPS) % piecesOf(options));
  const norm = Math.hypot(...stepsOf(options).map(decayOf));
  return times(2 * PIECE_STEPS * piecesOf(options), (step) => decayOf(step) / norm);
}

export function freshWeights(options: CodebrainOptions, codes: number, random: Random): Blocks {
  const { channels, lags, width, binSamples, frequencies } = options;

  const blocks = Array.from({ length: options.depth }, (_, at) => ({
    [`blocks.${at}.kernel`]: noiseBlock([scalesOf(options).length, width], 1, random),
    ...denseWeights(`blocks.${at}.query`, width, width, random, QUIET_GAIN),
    ...denseWeights(`blocks.${at}.key`, width, width, random),
    ...denseWeights(`blocks.${at}.value`, width, width, random),
    ...denseWeights(`blocks.${at}.gates`, 2 * width, 2 * width, random),
    ...denseWeights(`blocks.${at}.merge`, width, width, random, QUIET_GAIN),
  }));
  return Object.assign(
    {
      channels: noiseBlock([channels, width], 0.1, random),
      places: noiseBlock([lags, width], 0.1, random),
      mask: noiseBlock([width], 0.1, random),
    },
    perceptronWeights("time", [binSamples, width, width], random, QUIET_GAIN),
    denseWeights("frequency", frequencies, width, random),
    denseWeights("guess", width, 2 * codes, random, 0.1),
    denseWeights("guess.departure", width, frequencies, random, 0.1),
    ...blocks,
  );
}

/** SGConv, through the DFT of twice the length, which leaves nothing to wrap. */
export function convolve(options: CodebrainOptions, kernel: np.Array, patches: np.Array): np.Array {
  const [length, , width] = patches.shape;
  const [steps, scales, period] = [stepsOf(options), scalesOf(options), 2 * length - 1];
  const waveAt = (part: number, place: number): number =>
    (part < length ? Math.cos : Math.sin)((2 * Math.PI * (part % length) * place) / period);
  const stairs = new Float64Array(2 * length * scales.length);
  for (let part = 0; part < 2 * length; part++)
    steps.forEach(
      (step, at) =>
        (stairs[part * scales.length + step] += scales[step] * waveAt(part, at - length + 1)),
    );

  const responses = np.matmul(
    constant([2 * length, scales.length], (at) => stairs[at]),
    kernel,
  );
  const [cosines, sines] = np.split(along(matrixOf(2 * length, length, waveAt), patches), 2);
  const [even, odd] = np.split(responses.reshape([2 * length, 1, width]), 2);
  const products = np.concatenate([
    cosines.ref.mul(even.ref).sub(sines.ref.mul(odd.ref)),
    cosines.mul(odd).add(sines.mul(even)),
  ]);
  const inverse = matrixOf(
    length,
    2 * length,
    (place, part) => ((part % length ? 2 : 1) * waveAt(part, place)) / period,
  );
  return along(inverse, products);
}

/** To the same channel's patch, and to those next to it. */
function attend(
  weight: Reader,
  name: string,
  { lags, width }: CodebrainOptions,
  normed: np.Array,
): np.Array {
  const [length] = normed.shape;
  const queries = dense(weight, `${name}.query`, normed.ref).div(Math.sqrt(width));
  const keys = dense(weight, `${name}.key`, normed.ref);
  const values = dense(weight, `${name}.value`, normed);
  const shifts = [1, 0, -1].filter((shift) => shift === 0 || lags > 1);
  const scores = shifts.map((shift) => {
    const isOut = (at: number): boolean => (at % lags) - shift < 0 || (at % lags) - shift >= lags;
    const own = queries.ref.mul(delayed(keys.ref, shift)).sum(-1, { keepdims: true });
    return own.add(constant([length, 1, 1], (at) => (isOut(at) ? -1e9 : 0)));
  });
  const shares = np.split(nn.softmax(np.concatenate(scores, -1), -1), shifts.length, -1);
  const terms = shifts.map((shift, at) => shares[at].mul(delayed(values.ref, shift)));
  for (const used of [queries, keys, values]) used.dispose();
  return terms.reduce((sum, term) => sum.add(term));
}

/** With `isMasked`, a patch whose "masked" is 1 is replaced by one learned vector. */
export function encode(
  weight: Reader,
  batch: Reader,
  options: CodebrainOptions,
  isMasked = false,
): np.Array {
  const { channels, lags, width } = options;
  let patches = perceptron(weight, "time", 2, "relu", batch("waves")).add(
    dense(weight, "frequency", batch("spectra")),
  );
  if (isMasked)
    patches = patches.mul(batch("masked").neg().add(1)).add(batch("masked").mul(weight("mask")));
  const places = weight("channels").reshape([channels, 1, width]).add(weight("places"));
  patches = patches.add(places.reshape([channels * lags, 1, width]));
  for (let at = 0; at < options.depth; at++) {
    const name = `blocks.${at}`;
    const normed = standardise(patches.ref);
    const far = convolve(options, weight(`${name}.kernel`), normed.ref);
    const joined = np.concatenate([far, attend(weight, name, options, normed)], -1);
    const [values, gates] = np.split(dense(weight, `${name}.gates`, joined), 2, -1);
    patches = patches.add(dense(weight, `${name}.merge`, np.tanh(values).mul(nn.sigmoid(gates))));
  }
  return patches;
}

/** For each window, each channel's mean patch. */
export function featuresOf(weight: Reader, batch: Reader, options: CodebrainOptions): np.Array {
  const { channels, lags, width } = options;
  const means = encode(weight, batch, options).reshape([channels, lags, -1, width]).mean(1);
  return means.transpose([1, 0, 2]).reshape([-1, channels * width]);
}

/** From encoded patches, the logits of both tokens of each: patches × windows × 2 × codes. */
export function guessesOf(weight: Reader, encoded: np.Array): np.Array {
  const guesses = dense(weight, "guess", encoded);
  return guesses.reshape([...guesses.shape.slice(0, 2), 2, -1]);
}

export function encoderStage(
  options: CodebrainOptions,
  weights: Blocks,
  { tables }: Pick<Patches, "tables">,
): Stage {
  const scales = scalesOf(options);
  const scaled = mapBlocks(weights, (block, name) =>
    name.endsWith(".kernel")
      ? blockOf(block.shape, (at) => block.values[at] * scales[Math.floor(at / options.width)])
      : block,
  );
  return createNetwork({ method: "codebrain", options }, scaled, {
    ...tables,
    "bench.steps": stepsOf(options),
  });
}
