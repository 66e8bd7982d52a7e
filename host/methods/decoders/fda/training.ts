// Flow matching: teaches the field to carry noise to z₁ = ηy, given the conditioner's view of the bins.
import type { FdaOptions } from "../../../model/stages/fda.ts";
import type { Progress } from "../../../runtime/progress.ts";
import { meanR2 } from "../../../evaluate/metrics.ts";
import { compile } from "../../networks/graph.ts";
import { type Trained, train } from "../../networks/train.ts";
import type { Block, Blocks } from "../../networks/weights.ts";
import type { Random } from "../../../math/random.ts";
import { clamp, spread } from "../../../math/statistics.ts";
import { type Example, lessonOf } from "./lessons.ts";
import { conditionOf, flowLoss, scoresOf } from "./network.ts";
import { batchSizeOf } from "./sizes.ts";
import { firstWeights } from "./weights.ts";
import { type Moment, inBatches, windowsAt } from "./windows.ts";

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
  passes: number | undefined,
  random: Random,
  progress: Progress,
): Trained {
  const training = examples.filter(({ isTraining }) => isTraining);
  const heldOut = examples.filter(({ isTraining }) => !isTraining);
  const validation = spread(heldOut, VALIDATION_BINS_MAX);
  const truth = validation.flatMap(({ target }) => [...target]);
  const size = batchSizeOf(options);
  const wanted = Math.ceil(((passes ?? USUAL_PASSES) * training.length) / size);
  const steps = passes === undefined ? clamp(wanted, ...USUAL_STEPS) : wanted;
  const start = firstWeights(options, random);
  const decode = compile((weight, batch) =>
    scoresOf(weight, options, conditionOf(weight, options, batch("windows"))),
  );
  try {
    return train(
      {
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
          const drawn = Array.from({ length: size }, () => pool[random.below(pool.length)]);
          return lessonOf(drawn, options, start["readout.weights"], random);
        },
        validate: (weights) => {
          const scores = inBatches(validation, size, (moments) =>
            decode(weights, { windows: windowsAt(moments, options.lags) }),
          );
          return meanR2(scores, truth, options.outputs);
        },
      },
      random,
      progress,
    );
  } finally {
    decode.dispose();
  }
}

/** The conditioner's outputs, as bins by width. */
export function conditionsAt(
  moments: readonly Moment[],
  weights: Blocks,
  options: FdaOptions,
): Block {
  const condition = compile((weight, batch) => conditionOf(weight, options, batch("windows")));
  try {
    const values = inBatches(moments, batchSizeOf(options), (some) =>
      condition(weights, { windows: windowsAt(some, options.lags) }),
    );
    return { shape: [moments.length, options.width], values };
  } finally {
    condition.dispose();
  }
}
