// Flow matching: teaches the field to carry noise to z₁ = ηy, given the conditioner's view of the bins.
import { meanR2 } from "../../../evaluate/metrics.ts";
import { rowOf } from "../../../io/recording.ts";
import { Random } from "../../../math/random.ts";
import { clamp, spread, times } from "../../../math/statistics.ts";
import type { FdaOptions } from "../../../model/stages/fda.ts";
import { compile } from "../../networks/graph.ts";
import type { Inlet } from "../../networks/inlet.ts";
import { type Course, type Trained, train } from "../../networks/train.ts";
import { type Block, type Blocks, blockOf } from "../../networks/weights.ts";
import type { Dataset } from "../dataset.ts";
import { standardScores } from "../targets.ts";
import { conditionOf, flowLoss, scoresOf } from "./network.ts";
import type { Context } from "./options.ts";
import { batchSizeOf } from "./sizes.ts";
import { firstWeights } from "./weights.ts";
import { type Moment, momentsIn, windowsAt } from "./windows.ts";

const USUAL_PASSES = 18;
const USUAL_STEPS = [600, 2500] as const;
const VALIDATION_BINS_MAX = 2048;
const RECIPE = { rate: 0.01, decay: 0.1, checks: 10, patience: 4, finishShare: 0.25 };
const AVERAGED_SHARE = 0.05;
/** What a block adds is summed over every token, so its weights must move slowly. */
const RATE_SHARES = { readout: 0, "conditioner.blocks": 0.1, field: 0.5 };

export function trainFlow(
  examples: readonly Example[],
  options: FdaOptions,
  { passes, seed, progress }: Context,
): Trained {
  const random = new Random(seed);
  const training = examples.filter(({ isTraining }) => isTraining);
  const heldOut = examples.filter(({ isTraining }) => !isTraining);
  const validation = spread(heldOut, VALIDATION_BINS_MAX);
  const truth = validation.flatMap(({ target }) => [...target]);
  const size = batchSizeOf(options);
  const wanted = Math.ceil(((passes ?? USUAL_PASSES) * training.length) / size);
  const steps = passes === undefined ? clamp(wanted, ...USUAL_STEPS) : wanted;
  const start = firstWeights(options, random);
  const course: Course = {
    ...RECIPE,
    name: "flow",
    start,
    steps,
    checks: Math.min(RECIPE.checks, Math.ceil((steps * size) / training.length)),
    averagedSteps: Math.ceil(AVERAGED_SHARE * steps),
    rateShareOf: (name) =>
      Object.entries(RATE_SHARES).find(([part]) => name.startsWith(part))?.[1] ?? 1,
    loss: (weight, batch) => flowLoss(weight, options, batch),
    draw: (_, isFinishing) => {
      const pool = isFinishing ? examples : training;
      const drawn = times(size, () => pool[random.below(pool.length)]);
      return flowBatchOf(drawn, options, start["readout.weights"], random);
    },
    measure: (weight, batch) =>
      scoresOf(weight, options, conditionOf(weight, options, batch("windows"))),
    validate: (_, decode) => meanR2(inBatches(validation, options, decode), truth, options.outputs),
  };
  return train(course, random, progress);
}

/** The conditioner's outputs, as bins by width. */
export function conditionsAt(
  moments: readonly Moment[],
  weights: Blocks,
  options: FdaOptions,
): Block {
  const condition = compile((weight, batch) => conditionOf(weight, options, batch("windows")));
  try {
    const values = inBatches(moments, options, (batch) => condition(weights, batch));
    return { shape: [moments.length, options.width], values };
  } finally {
    condition.dispose();
  }
}

/** A row of results for each moment. Batches are filled up to one size, so a graph is compiled once. */
function inBatches(
  moments: readonly Moment[],
  options: FdaOptions,
  run: (batch: Blocks) => Block,
): Float32Array {
  const size = batchSizeOf(options);
  const results = times(Math.ceil(moments.length / size), (batch) => {
    const some = times(size, (row) => moments[Math.min(batch * size + row, moments.length - 1)]);
    const { values } = run({ windows: windowsAt(some, options.lags) });
    return [...values.subarray(0, ((moments.length - batch * size) * values.length) / size)];
  });
  return Float32Array.from(results.flat());
}

const DROPPED_SHARE = 0.15;
/** The most that a window is shifted by, in SDs, as if its channel's mean had drifted. */
const OFFSET_MAX = 0.25;
/** Of a point further along the flow against one at t = 0, which is where decoding reads the field. */
const LATER_EMPHASIS = 0.1;

interface Example extends Moment {
  /** Z-scores, and NaN where one is missing. */
  readonly target: Float32Array;
  readonly isTraining: boolean;
}

export function examplesOf({ parts, output }: Dataset, inlet: Inlet): Example[] {
  return parts.flatMap(({ counts, targets, trainingEnd }) =>
    momentsIn([counts], inlet)
      .map((moment) => ({
        ...moment,
        target: new Float32Array(standardScores(rowOf(targets, moment.bin), output)),
        isTraining: moment.bin < trainingEnd,
      }))
      .filter(({ target }) => target.some(Number.isFinite)),
  );
}

/**
 * The batch of `flowLoss`. The conditioner costs far more than the field, so each example stands
 * twice: at t = 0, and at a random t. `frame` is η.
 */
function flowBatchOf(
  examples: readonly Example[],
  { latents, outputs, lags }: FdaOptions,
  frame: Block,
  random: Random,
): Blocks {
  const rows = 2 * examples.length;
  const [positions, velocities] = [blockOf([rows, latents + 1]), blockOf([rows, latents])];
  const targetAt = (row: number): Float32Array => examples[row % examples.length].target;
  for (let row = 0; row < rows; row++) {
    const time = row < examples.length ? 0 : random.uniform();
    for (let latent = 0; latent < latents; latent++) {
      const start = random.normal();
      const end = targetAt(row).reduce(
        (sum, score, output) => sum + frame.values[latent * outputs + output] * (score || 0),
        0,
      );
      positions.values[row * (latents + 1) + latent] = (1 - time) * start + time * end;
      velocities.values[row * latents + latent] = end - start;
    }
    positions.values[row * (latents + 1) + latents] = time;
  }
  return {
    windows: disturb(windowsAt(examples, lags), random),
    positions,
    velocities,
    missing: blockOf([rows, outputs], (index) =>
      Number(Number.isNaN(targetAt(Math.floor(index / outputs))[index % outputs])),
    ),
    emphasis: blockOf([rows], (row) => (row < examples.length ? 1 : LATER_EMPHASIS)),
  };
}

/** Drops some channels of each example and shifts them all, in place. */
function disturb(windows: Block, random: Random): Block {
  const { shape, values } = windows;
  for (let start = 0; start < values.length; start += shape[2]) {
    const gain = random.uniform() < DROPPED_SHARE ? 0 : 1 / (1 - DROPPED_SHARE);
    const offset = OFFSET_MAX * (2 * random.uniform() - 1);
    for (let at = start; at < start + shape[2]; at++) values[at] = values[at] * gain + offset;
  }
  return windows;
}
