// The tokenizer's training: each branch rebuilds its view of a patch from the nearest code alone.
import { lax, nn, numpy as np } from "@jax-js/jax";
import type { Stage } from "../../../model/model.ts";
import { CODE_WIDTH, type TokenizerOptions } from "../../../model/stages/codebrain.ts";
import type { Progress } from "../../../runtime/progress.ts";
import type { Session } from "../study.ts";
import {
  type Graph,
  type Reader,
  compile,
  constant,
  perceptron,
  standardise,
} from "../../networks/graph.ts";
import { train } from "../../networks/train.ts";
import {
  type Block,
  type Blocks,
  blockOf,
  createNetwork,
  perceptronWeights,
} from "../../networks/weights.ts";
import type { Random } from "../../../math/random.ts";
import type { Patches, Place } from "./patches.ts";

/** Each branch, and the array of a batch that it reads. */
const BRANCHES = { time: "waves", frequency: "spectra" } as const;
type Branch = keyof typeof BRANCHES;
const NAMES = Object.keys(BRANCHES) as Branch[];

/** A batch is two halves of each of some segments, and a half is two patches. */
const [SEGMENTS, SEGMENT_PATCHES] = [64, 4];
export const BATCH_PATCHES = SEGMENTS * SEGMENT_PATCHES;
/** Codes that no patch of a survey has chosen start again before each round. */
const ROUNDS = 4;
const SURVEY_PATCHES_PER_CODE = 24;
const DECODER_WIDTH = 64;
const [CONTRAST_SHARE, TEMPERATURE] = [0.05, 0.5];
const COMMITMENT = 0.25;

function unit(values: np.Array, axis: number): np.Array {
  return values.ref.div(np.sqrt(np.square(values).sum(axis, { keepdims: true }).add(1e-12)));
}

export function embeddingsOf(branch: Branch): Graph<np.Array> {
  return (weight, batch) =>
    unit(perceptron(weight, `${branch}.encoder`, 2, "relu", batch(BRANCHES[branch])), -1);
}

function branchLoss(branch: Branch, weight: Reader, batch: Reader): np.Array {
  const embeddings = embeddingsOf(branch)(weight, batch);
  const codebook = unit(weight(`${branch}.codebook.weights`), 0);
  const products = np.matmul(lax.stopGradient(embeddings.ref), lax.stopGradient(codebook.ref));
  const codes = np.matmul(
    nn.oneHot(np.argmax(products, -1), codebook.shape[1]),
    codebook.transpose(),
  );
  const pull = np
    .square(codes.ref.sub(lax.stopGradient(embeddings.ref)))
    .sum(-1)
    .mean();
  const gaps = lax.stopGradient(codes).sub(embeddings.ref);
  const commitment = np.square(gaps.ref).sum(-1).mean();
  // The decoder gets the code, and the encoder gets its gradient.
  const rebuilt = perceptron(
    weight,
    `${branch}.decoder`,
    2,
    "relu",
    embeddings.ref.add(lax.stopGradient(gaps)).mul(Math.sqrt(CODE_WIDTH)),
  );
  const view = batch(BRANCHES[branch]);
  const error = np.square(rebuilt.sub(branch === "time" ? standardise(view) : view)).mean();
  const loss = error.add(pull).add(commitment.mul(COMMITMENT));
  if (branch === "time") return loss.add(contrastOf(embeddings).mul(CONTRAST_SHARE));
  // Spectra are told apart most easily by whose they are, which does not carry over to other people.
  embeddings.dispose();
  return loss;
}

/** SimCLR: of all segments' later halves, an earlier half should be most like its own. */
function contrastOf(embeddings: np.Array): np.Array {
  const halves = unit(
    embeddings.reshape([2, SEGMENT_PATCHES / 2, SEGMENTS, CODE_WIDTH]).mean(1),
    -1,
  );
  const [early, late] = np.split(halves, 2).map((own) => own.reshape([SEGMENTS, CODE_WIDTH]));
  const logs = nn.logSoftmax(np.matmul(early, late.transpose()).div(TEMPERATURE), -1);
  return logs
    .mul(constant([SEGMENTS, SEGMENTS], (at) => Number(at % (SEGMENTS + 1) === 0)))
    .sum()
    .div(-SEGMENTS);
}

export function trainTokenizer(
  patches: Patches,
  sessions: readonly Session[],
  options: TokenizerOptions,
  steps: number,
  random: Random,
  progress: Progress,
): Blocks {
  const { width, codes, binSamples, frequencies } = options;
  const draw = (): Blocks => {
    const starts = Array.from({ length: SEGMENTS }, (): Place => {
      const session = sessions[random.below(sessions.length)];
      return {
        session,
        bin: random.below(patches.binsIn(session)),
        channel: random.below(patches.channels),
      };
    });
    const places = Array.from({ length: SEGMENT_PATCHES }, (_, later) =>
      starts.map((own) => ({ ...own, bin: (own.bin + later) % patches.binsIn(own.session) })),
    );
    return patches.batchOf(places.flat());
  };
  let weights: Blocks = Object.assign(
    {},
    ...[binSamples, frequencies].map((inputs, at) => ({
      ...perceptronWeights(`${NAMES[at]}.encoder`, [inputs, width, CODE_WIDTH], random),
      ...perceptronWeights(
        `${NAMES[at]}.decoder`,
        [CODE_WIDTH, DECODER_WIDTH, inputs],
        random,
        0.3,
      ),
      [`${NAMES[at]}.codebook.weights`]: blockOf([CODE_WIDTH, codes]),
    })),
  );
  const embedders = NAMES.map((branch) => compile(embeddingsOf(branch)));
  const revive = (): void => {
    const survey = Array.from(
      { length: Math.ceil((SURVEY_PATCHES_PER_CODE * codes) / BATCH_PATCHES) },
      draw,
    );
    NAMES.forEach((branch, at) => {
      const name = `${branch}.codebook.weights`;
      const embeddings = Float32Array.from(
        survey.flatMap((batch) => [...embedders[at](weights, batch).values]),
      );
      weights = { ...weights, [name]: revived(weights[name], embeddings, random) };
    });
  };
  const loss: Graph<np.Array> = (weight, batch) =>
    branchLoss("time", weight, batch).add(branchLoss("frequency", weight, batch));
  for (let round = 0; round < ROUNDS; round++) {
    revive();
    const course = {
      name: "tokenizer",
      start: weights,
      loss,
      draw,
      steps: Math.ceil(steps / ROUNDS),
      rate: 1e-2 / (round + 1),
    };
    ({ weights } = train(course, random, (share, note) =>
      progress((round + share) / ROUNDS, note),
    ));
  }
  revive();
  embedders.forEach((own) => own.dispose());
  return weights;
}

/** Its codes at a length of 1, with some patch's own embedding in place of each that none has chosen. */
function revived({ shape, values }: Block, embeddings: Float32Array, random: Random): Block {
  const codes = Array.from({ length: shape[1] }, (_, code) => {
    const own = Array.from({ length: CODE_WIDTH }, (__, at) => values[at * shape[1] + code]);
    const length = Math.hypot(...own);
    return length > 0 ? own.map((entry) => entry / length) : undefined;
  });
  const chosen = new Set<number>();
  for (let start = 0; start < embeddings.length; start += CODE_WIDTH) {
    const products = codes.map(
      (code) => code?.reduce((sum, entry, at) => sum + entry * embeddings[start + at], 0) ?? -2,
    );
    chosen.add(products.indexOf(Math.max(...products)));
  }
  const kept = codes.map((code, at) => {
    const start = CODE_WIDTH * random.below(embeddings.length / CODE_WIDTH);
    return code && chosen.has(at) ? code : embeddings.subarray(start, start + CODE_WIDTH);
  });
  return blockOf(shape, (at) => kept[at % shape[1]][Math.floor(at / shape[1])]);
}

export function tokenizerStage(
  options: TokenizerOptions,
  weights: Blocks,
  { tables }: Patches,
): Stage {
  return createNetwork({ method: "tokenizer", options }, weights, tables);
}
