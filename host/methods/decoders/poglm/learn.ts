// Fits the weights of one design, and judges them on the validation bins.
import { numpy as np } from "@jax-js/jax";
import { Random } from "../../../math/random.ts";
import type { Progress } from "../../../runtime/progress.ts";
import { type Graph, compile } from "../../networks/graph.ts";
import { type Course, type Trained, train } from "../../networks/train.ts";
import type { Blocks } from "../../networks/weights.ts";
import { type Corpus, constantFitOf } from "./corpus.ts";
import type { Design, Objective } from "./design.ts";
import { Sampler } from "./sampler.ts";
import { Terms } from "./terms.ts";
import { Windows, binsIn } from "./windows.ts";

const [SCORED_BINS, BATCH_WINDOWS] = [48, 8];
export const BATCH_BINS = SCORED_BINS * BATCH_WINDOWS;

/** Of the variational bound in the loss. The rest is the device's own prediction. */
const BOUND_SHARES: Readonly<Record<Objective, number>> = { joint: 0.1, bound: 1 };
/** The precision of the prior on a weight from a hidden unit. On one to a unit it is the channels. */
const OUTGOING_PENALTY = 0.5;

const RATE = 0.02;
const FINISH_RATE = RATE / 4;
/** The many weights between channels are small, and the few between hidden units large. */
const RATE_SHARES: Readonly<Record<string, number>> = {
  "coupling.weights": 0.2,
  "hidden.lateral.weights": 6,
  "hidden.self.weights": 3,
  profile: 6,
};

export interface Lesson {
  readonly design: Design;
  readonly objective: Objective;
  /** The precision of the Gaussian prior on a weight between channels. */
  readonly penalty: number;
  readonly start: Blocks;
  readonly steps: number;
}

/** Its `score` is of the objective. Both are in bits a spike, over what each channel's mean rate gets. */
export interface Learned extends Trained {
  readonly lesson: Lesson;
  readonly predictionBits: number;
}

export class Learner {
  private readonly windows: Windows;
  private readonly held: readonly Blocks[];
  private readonly constant: ReturnType<typeof constantFitOf>;

  constructor(
    private readonly corpus: Corpus,
    lags: number,
    private readonly random: Random,
  ) {
    const { scales, validation } = corpus;
    const framing = { lags, lead: 2 * lags, scored: SCORED_BINS, width: BATCH_WINDOWS, scales };
    this.windows = new Windows(framing);
    this.held = this.windows.cover(validation);
    this.constant = constantFitOf(corpus);
  }

  /** On the training bins, keeping the weights that validate best. */
  learn(lesson: Lesson, progress: Progress): Learned {
    const { design, objective } = lesson;
    const sampler = new Sampler(design);
    const predicted = compile(Terms.graph(design, (terms) => terms.prediction().sum()));
    const bounded = compile(Terms.graph(design, (terms) => terms.bound().sum()));
    const predictionBitsOf = (weights: Blocks): number =>
      this.bitsOf((batch) => predicted(weights, sampler.withRates(batch, weights)).values[0]);
    const boundBitsOf = (weights: Blocks): number => {
      // The same noise each time, so that only the weights differ.
      const noise = new Random(0);
      return this.bitsOf(
        (batch) => bounded(weights, sampler.withDraws(batch, weights, noise)).values[0],
      );
    };
    try {
      const validate = objective === "bound" && design.latents > 0 ? boundBitsOf : predictionBitsOf;
      const course = { ...this.courseOf(lesson, sampler, "training"), validate, checks: 10 };
      const trained = train(course, this.random, progress);
      return { ...trained, lesson, predictionBits: predictionBitsOf(trained.weights) };
    } finally {
      for (const part of [sampler, predicted, bounded]) part.dispose();
    }
  }

  /** Gently, on every bin. */
  finish(lesson: Lesson, progress: Progress): Blocks {
    const sampler = new Sampler(lesson.design);
    try {
      const course = { ...this.courseOf(lesson, sampler, "all"), rate: FINISH_RATE };
      return train(course, this.random, progress).weights;
    } finally {
      sampler.dispose();
    }
  }

  private courseOf(lesson: Lesson, sampler: Sampler, part: "training" | "all"): Course {
    const { design, start, steps } = lesson;
    const stretches = this.corpus[part];
    return {
      name: design.latents > 0 ? `model with --latents ${design.latents}` : "plain GLM",
      start,
      steps,
      loss: lossOf(lesson, binsIn(stretches)),
      rate: RATE,
      rateShareOf: (name) => RATE_SHARES[name] ?? 1,
      clip: 10,
      averagedSteps: Math.ceil(steps / 10),
      draw: (random, _, weights) => {
        const batch = sampler.withRates(this.windows.draw(stretches, random), weights);
        return sampler.withDraws(batch, weights, random);
      },
    };
  }

  private bitsOf(logLikelihoodOf: (batch: Blocks) => number): number {
    const { logLikelihood, spikes } = this.constant;
    const gain = this.held.reduce((sum, batch) => sum + logLikelihoodOf(batch), -logLikelihood);
    return gain / Math.LN2 / (spikes || 1);
  }
}

/** For each of `bins`. */
function lossOf({ design, objective, penalty }: Lesson, bins: number): Graph<np.Array> {
  return Terms.graph(design, (terms, weight) => {
    const energyOf = (name: string, precision: number): np.Array =>
      np.square(weight(name)).sum().mul(precision);
    let [fit, energy] = [terms.prediction(), energyOf("coupling.weights", penalty)];
    if (design.latents > 0) {
      const share = BOUND_SHARES[objective];
      const bound = terms.bound(fit.ref);
      fit = fit.mul(1 - share).add(bound.mul(share));
      energy = energy
        .add(energyOf("hidden.incoming.weights", design.channels))
        .add(energyOf("hidden.outgoing.weights", OUTGOING_PENALTY));
    }
    return energy.div(2 * bins).sub(fit.mean().div(SCORED_BINS));
  });
}
