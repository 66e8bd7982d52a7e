// The tokenizer's training: each branch rebuilds its view of a patch from the nearest code alone.
import { lax, nn, numpy as np } from "@jax-js/jax";
import type { Random } from "../../../math/random.ts";
import { times } from "../../../math/statistics.ts";
import type { Stage } from "../../../model/model.ts";
import { CODE_WIDTH, type TokenizerOptions } from "../../../model/stages/codebrain.ts";
import type { Progress } from "../../../runtime/progress.ts";
import { partOf } from "../../context.ts";
import {
  type Graph,
  type Reader,
  compile,
  matrixOf,
  perceptron,
  standardise,
  unit,
} from "../../networks/graph.ts";
import { train } from "../../networks/train.ts";
import {
  type Block,
  type Blocks,
  blockOf,
  columnsBlock,
  createNetwork,
  perceptronWeights,
} from "../../networks/weights.ts";
import type { Session } from "../study.ts";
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
  const offsets = codes.ref.sub(lax.stopGradient(embeddings.ref));
  const pull = np.square(offsets).sum(-1).mean();
  const gaps = lax.stopGradient(codes).sub(embeddings.ref);
  const commitment = np.square(gaps.ref).sum(-1).mean();
  // The decoder gets the code, and the encoder gets its gradient.
  const passed = embeddings.ref.add(lax.stopGradient(gaps)).mul(Math.sqrt(CODE_WIDTH));
  const rebuilt = perceptron(weight, `${branch}.decoder`, 2, "relu", passed);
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
  const means = embeddings.reshape([2, SEGMENT_PATCHES / 2, SEGMENTS, CODE_WIDTH]).mean(1);
  const [early, late] = np
    .split(unit(means, -1), 2)
    .map((own) => own.reshape([SEGMENTS, CODE_WIDTH]));
  const logs = nn.logSoftmax(np.matmul(early, late.transpose()).div(TEMPERATURE), -1);
  const identity = matrixOf(SEGMENTS, SEGMENTS, (row, column) => row === column);
  return logs.mul(identity).sum().div(-SEGMENTS);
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
      const bin = random.below(patches.binsIn(session));
      return { session, bin, channel: random.below(patches.channels) };
    });
    const places = Array.from({ length: SEGMENT_PATCHES }, (_, later) =>
      starts.map((own) => ({ ...own, bin: (own.bin + later) % patches.binsIn(own.session) })),
    );
    return patches.batchOf(places.flat());
  };
  const branchWeights = (name: Branch, inputs: number): Blocks => ({
    ...perceptronWeights(`${name}.encoder`, [inputs, width, CODE_WIDTH], random),
    ...perceptronWeights(`${name}.decoder`, [CODE_WIDTH, DECODER_WIDTH, inputs], random, 0.3),
    [`${name}.codebook.weights`]: blockOf([CODE_WIDTH, codes]),
  });
  let weights = {
    ...branchWeights("time", binSamples),
    ...branchWeights("frequency", frequencies),
  };
  const embedders = NAMES.map((branch) => compile(embeddingsOf(branch)));
  const revive = (): void => {
    const survey = times(Math.ceil((SURVEY_PATCHES_PER_CODE * codes) / BATCH_PATCHES), draw);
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
    const pace = { steps: Math.ceil(steps / ROUNDS), rate: 1e-2 / (round + 1) };
    const course = { name: "tokenizer", start: weights, loss, draw, ...pace };
    ({ weights } = train(course, random, partOf(progress, round, ROUNDS)));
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
  return columnsBlock(kept);
}

export function tokenizerStage(
  options: TokenizerOptions,
  weights: Blocks,
  { tables }: Patches,
): Stage {
  return createNetwork({ method: "tokenizer", options }, weights, tables);
}
