// The training loop of every network. Its length is counted in steps and never in time, so a seed fixes its result.
import type { numpy as np } from "@jax-js/jax";
import type { Random } from "../../math/random.ts";
import { InputError } from "../../model/errors.ts";
import type { Progress } from "../../runtime/progress.ts";
import { type Graph, compile, compileGradient } from "./graph.ts";
import { Optimiser, type Recipe } from "./optimiser.ts";
import type { Block, Blocks } from "./weights.ts";

const WARM_UP_SHARE = 0.05;
/** The rate falls along a cosine to this share of its peak. */
const LAST_RATE_SHARE = 0.05;
const CHECKS = 20;
const PATIENCE = 5;
const FAILURES_MAX = 20;

export interface Course extends Recipe {
  /** What the progress line calls it. */
  readonly name: string;
  readonly start: Blocks;
  readonly loss: Graph<np.Array>;
  /** The most, before the finish. */
  readonly steps: number;
  /** A batch for these weights, always of the same shapes. In the finish it may come from the validation data too. */
  draw(random: Random, isFinishing: boolean, weights: Blocks): Blocks;
  /** What `validate` can evaluate on a batch. It is compiled for the length of the training. By default the loss. */
  readonly measure?: Graph<np.Array>;
  /** Higher is better. Without it every step is taken, and the last is kept. */
  validate?(weights: Blocks, measure: (batch: Blocks) => Block): number;
  /** Whether the start is never kept, for a score that random weights may win by luck. */
  readonly discardsStart?: boolean;
  /** How often it is validated in all, and how many times in a row it may fail to improve. */
  readonly checks?: number;
  readonly patience?: number;
  /** The finish goes on from the best weights, for this share of the steps that they took. None by default. */
  readonly finishShare?: number;
}

export interface Trained {
  readonly weights: Blocks;
  /** Of the best weights, before the finish. It is NaN without validation. */
  readonly score: number;
  /** Those that the best weights took. With 0, nothing did better than the start. */
  readonly steps: number;
  /** Each validation's step and score. */
  readonly history: readonly (readonly [step: number, score: number])[];
}

export function train(course: Course, random: Random, progress: Progress): Trained {
  const { name, start, steps, checks = CHECKS, patience = PATIENCE, finishShare = 0 } = course;
  const measure = compile(course.measure ?? course.loss);
  const validate =
    course.validate &&
    ((weights: Blocks) => course.validate?.(weights, (batch) => measure(weights, batch)));
  const gradientOf = compileGradient(course.loss, (own) => course.rateShareOf?.(own) === 0);
  let [taken, failures] = [0, 0];
  const step = (optimiser: Optimiser, rateShare: number, isFinishing: boolean): void => {
    progress(taken++ / (steps * (1 + finishShare)), `${name}, step ${taken}`);
    const { weights } = optimiser;
    const { gradients } = gradientOf(weights, course.draw(random, isFinishing, weights));
    failures = optimiser.step(gradients, rateShare) ? 0 : failures + 1;
    if (failures < FAILURES_MAX) return;
    throw new InputError(
      `The fit's ${name} diverged. Look for wild values in the recording, or try another --seed.`,
    );
  };

  try {
    const optimiser = new Optimiser(start, course);
    let best = { weights: start, score: validate?.(start) ?? NaN, steps: 0 };
    const history: [number, number][] = validate ? [[0, best.score]] : [];
    const gap = Math.ceil(steps / checks);
    while (taken < steps && (!validate || taken - best.steps < patience * gap)) {
      step(optimiser, rateShareAt(taken, steps), false);
      if (taken < steps && (!validate || taken % gap !== 0)) continue;
      const score = validate?.(optimiser.average) ?? NaN;
      if (validate) history.push([taken, score]);
      // Where nothing can be scored, later weights are taken for better.
      if (score > best.score || Number.isNaN(best.score) || (course.discardsStart && !best.steps))
        best = { weights: structuredClone(optimiser.average), score, steps: taken };
    }

    const finisher = new Optimiser(best.weights, course);
    const finishSteps = Math.round(finishShare * best.steps);
    const peak = Math.max(rateShareAt(best.steps, steps), 0.25);
    for (let done = 0; done < finishSteps; done++)
      step(finisher, peak * rateShareAt(done, finishSteps), true);
    return { ...best, weights: finisher.average, history };
  } finally {
    gradientOf.dispose();
    measure.dispose();
  }
}

function rateShareAt(step: number, steps: number): number {
  const falling = (1 + Math.cos((Math.PI * step) / steps)) / 2;
  return (
    Math.min((step + 1) / (WARM_UP_SHARE * steps), 1) *
    (LAST_RATE_SHARE + (1 - LAST_RATE_SHARE) * falling)
  );
}
