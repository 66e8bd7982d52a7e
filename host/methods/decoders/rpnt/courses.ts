// The two kinds of training: on masked counts, and on a target.
import { Random } from "../../../math/random.ts";
import { sumBy } from "../../../math/statistics.ts";
import type { RpntOptions } from "../../../model/stages/rpnt.ts";
import type { Progress } from "../../../runtime/progress.ts";
import { type Course, type Trained, train } from "../../networks/train.ts";
import type { Blocks } from "../../networks/weights.ts";
import { Batches, type Masking } from "./batches.ts";
import type { Corpus, Source } from "./corpus.ts";
import { maskedLoss, targetLoss } from "./losses.ts";
import { Stretcher } from "./stretches.ts";
import { isOfChannels } from "./weights.ts";
import * as recipe from "./recipe.ts";

const VALIDATION_BATCHES_MAX = 12;
const CHECKS = 12;
const PATIENCE = 4;

const UNIFORM: Masking = (random) => ({
  channels: random.uniform() * recipe.HIDDEN_SHARES_MAX.channels,
  bins: random.uniform() * recipe.HIDDEN_SHARES_MAX.bins,
});
/** Pretraining is judged by how well three quarters of the channels predict the rest. */
const HELD_OUT: Masking = () => ({ channels: 0.25, bins: 0 });

export interface Lesson {
  readonly name: string;
  readonly options: RpntOptions;
  readonly corpus: Corpus;
  readonly start: Blocks;
  readonly rate: number;
  readonly readoutShare?: number;
  /** Of the batches in one pass, and the bins in a batch. */
  stepsOf(stepsInPass: number, batchBins: number): number;
  readonly random: Random;
  readonly progress: Progress;
}

/** Its score is in bits a spike, over each channel's mean rate. */
export function learnCounts(
  lesson: Lesson,
  sources: readonly Source[],
  masking = UNIFORM,
): Trained {
  const { options, corpus } = lesson;
  const stretcher = new Stretcher(sources, options.lags, () => true);
  const batches = new Batches(corpus, stretcher.bins);
  const fixed = new Random(0);
  const heldOut = stretcher
    .validationBatches(VALIDATION_BATCHES_MAX)
    .map((own) => batches.masked(own, HELD_OUT, fixed));
  const spikes = totalOf(heldOut, "counts");
  const usual = [0, 1, 2, 3].map(() =>
    batches.masked(stretcher.draw(fixed, false), masking, fixed),
  );
  const scale = usual.length / (totalOf(usual, "means") || 1);
  return run(lesson, stretcher, {
    // Per spike, so that the contrastive term has the same say at any rate.
    loss: maskedLoss(options, stretcher.montages, recipe.CONTRAST_SHARE / scale),
    scale,
    draw: (random, isFinishing) =>
      batches.masked(stretcher.draw(random, isFinishing), masking, random),
    measure: maskedLoss(options, stretcher.montages, 0),
    heldOut,
    scoreOf: (loss) => (spikes > 0 ? -loss / spikes / Math.LN2 : NaN),
    finishShare: options.givesRates ? recipe.FINISH_SHARE : 0,
    decayOf: (name) =>
      isOfChannels(name) ? recipe.channelsDecayOf(stretcher.stepsInPass) : undefined,
  });
}

/** Its score is R² on the model's own recordings. `isLast` has it finish on their validation bins too. */
export function learnTarget(lesson: Lesson, sources: readonly Source[], isLast: boolean): Trained {
  const { options, corpus } = lesson;
  const isLabelled = ({ targets }: Source, bin: number): boolean =>
    targets.subarray(bin * corpus.outputs, (bin + 1) * corpus.outputs).some(Number.isFinite);
  const stretcher = new Stretcher(sources, options.lags, isLabelled, ({ isOwn }) => isOwn);
  const batches = new Batches(corpus, stretcher.bins);
  const heldOut = stretcher
    .validationBatches(VALIDATION_BATCHES_MAX)
    .map((own) => batches.labelled(own));
  const varying = weighByVariance(heldOut, corpus.outputs);
  const loss = targetLoss(options, stretcher.montages);
  return run(lesson, stretcher, {
    loss,
    scale: 1 / (stretcher.batchBins * corpus.outputs),
    draw: (random, isFinishing) => batches.labelled(stretcher.draw(random, isFinishing), random),
    measure: loss,
    heldOut,
    scoreOf: (sum) => 1 - sum / varying,
    finishShare: isLast ? recipe.FINISH_SHARE : 0,
  });
}

interface Task extends Pick<Course, "loss" | "measure" | "draw" | "finishShare" | "decayOf"> {
  /** Brings the loss near 1, which the clipping of gradients assumes. */
  readonly scale: number;
  /** The sum of `measure` over these batches gives the score. */
  readonly heldOut: readonly Blocks[];
  scoreOf(sum: number): number;
}

function run(lesson: Lesson, stretcher: Stretcher, task: Task): Trained {
  const steps = lesson.stepsOf(stretcher.stepsInPass, stretcher.batchBins);

  const course: Course = {
    ...task,
    name: lesson.name,
    start: lesson.start,
    loss: (weight, batch) => task.loss(weight, batch).mul(task.scale),
    steps,
    rate: lesson.rate,
    rateShareOf: (name) => (name.startsWith("readout.") ? (lesson.readoutShare ?? 1) : 1),
    decay: recipe.DECAY,
    averagedSteps: Math.max(recipe.AVERAGED_SHARE * steps, 1),
    checks: CHECKS,
    // A few seconds of validation are too noisy to give up on.
    patience: task.heldOut.length > 2 ? PATIENCE : CHECKS,
    validate: (_, measure) =>
      task.scoreOf(sumBy(task.heldOut, (batch) => measure(batch).values[0])),
  };
  return train(course, lesson.random, lesson.progress);
}

/** Of the arrays whose names start so. */
function totalOf(batches: readonly Blocks[], prefix: string): number {
  return batches
    .flatMap((batch) => Object.entries(batch).filter(([name]) => name.startsWith(prefix)))
    .reduce((sum, [, { values }]) => values.reduce((own, value) => own + value, sum), 0);
}

/** Divides each output's importance by its sum of squares, which makes the loss Σ (1 − R²). Gives the outputs that vary. */
function weighByVariance(batches: readonly Blocks[], outputs: number): number {
  const [counts, sums, squares] = [0, 1, 2].map(() => new Float64Array(outputs));
  for (const { targets, importance } of batches) {
    targets.values.forEach((value, at) => {
      counts[at % outputs] += importance.values[at];
      sums[at % outputs] += value;
      squares[at % outputs] += value * value;
    });
  }
  const shares = squares.map((square, output) => {
    const spread = square - sums[output] ** 2 / counts[output];
    return spread > 1e-9 * square ? 1 / spread : 0;
  });
  for (const { values } of batches.map(({ importance }) => importance))
    values.forEach((value, at) => (values[at] = value * shares[at % outputs]));
  return shares.filter((share) => share > 0).length;
}
