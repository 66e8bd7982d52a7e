// Chooses on the validation bins: first a plain GLM's penalty, and then how many hidden units to add.
import type { Progress } from "../../runtime/progress.ts";
import { type Blocks, blockOf } from "../networks/weights.ts";
import { Random } from "../random.ts";
import type { Corpus } from "./corpus.ts";
import { type Design, type Objective, blankWeights } from "./design.ts";
import { BATCH_BINS, type Learned, Learner, type Lesson } from "./learn.ts";
import { binsIn } from "./windows.ts";

const PASSES = 18;
/** Without --passes. */
const [STEPS_MIN, STEPS_MAX] = [300, 2000];
const FINISH_SHARE = 0.4;
/** For each channel, so that the prior on a channel's whole drive is the same for any number of them. */
const PENALTY = 2.5;
const PENALTY_FACTORS = [4, 1 / 4];
const PENALTY_MOVES_MAX = 2;
/** More hidden units must raise the score by this share of it. */
const WORTHWHILE_SHARE = 0.005;
const OUTGOING_SPREAD = 0.05;
/** The shares of the progress bar at which the hidden units and the finish begin. */
const [HIDDEN_AT, FINISH_AT] = [0.25, 0.9];

export interface Search {
  readonly design: Omit<Design, "latents">;
  /** The numbers of hidden units to try, from the fewest. */
  readonly ladder: readonly number[];
  readonly objective: Objective;
  readonly passes: number | undefined;
  readonly seed: number;
  readonly progress: Progress;
}

export interface Found {
  /** Neither has been fitted to the validation bins. */
  readonly plain: Learned;
  readonly chosen: Learned;
  /** The chosen, once it has. */
  readonly weights: Blocks;
}

export function search(corpus: Corpus, own: Search): Found {
  const { design, ladder, objective, passes, seed, progress } = own;
  const random = new Random(seed);
  const learner = new Learner(corpus, design.lags, random);
  const span =
    (from: number, until: number, index = 0, count = 1): Progress =>
    (fraction, note) =>
      progress(from + ((until - from) * (index + fraction)) / count, note);
  const stepsIn = (count: number): number =>
    Math.ceil((count * binsIn(corpus.training)) / BATCH_BINS);
  const steps = passes
    ? stepsIn(passes)
    : Math.max(STEPS_MIN, Math.min(stepsIn(PASSES), STEPS_MAX));

  const bare = { ...design, latents: 0 };
  const penalty = PENALTY * design.channels;
  const first = { design: bare, objective, penalty, start: plainStart(bare, corpus), steps };
  const plain = bestPlain(learner, first, (index, count) => span(0, HIDDEN_AT, index, count));

  let chosen = plain;
  for (const [index, latents] of ladder.filter((count) => count > 0).entries()) {
    const wider = { ...design, latents };
    const start = hiddenStart(wider, plain.weights, random);
    const next = learner.learn(
      { ...plain.lesson, design: wider, start, steps },
      span(HIDDEN_AT, FINISH_AT, index, ladder.length),
    );
    if (index > 0 && next.score < chosen.score + WORTHWHILE_SHARE * Math.abs(chosen.score)) break;
    chosen = next;
  }
  const last = { ...chosen.lesson, start: chosen.weights, steps: Math.ceil(FINISH_SHARE * steps) };
  return { plain, chosen, weights: learner.finish(last, span(FINISH_AT, 1)) };
}

/** Moves the penalty one way or the other, for as long as that validates better. */
function bestPlain(
  learner: Learner,
  first: Lesson,
  progressOf: (index: number, count: number) => Progress,
): Learned {
  let tries = 0;
  const learn = (lesson: Lesson): Learned =>
    learner.learn(lesson, progressOf(tries++, PENALTY_FACTORS.length + PENALTY_MOVES_MAX));
  let best = learn(first);
  for (const factor of PENALTY_FACTORS) {
    for (let move = 0; move < PENALTY_MOVES_MAX; move++) {
      const next = learn({ ...first, penalty: factor * best.lesson.penalty });
      if (!(next.score > best.score)) break;
      best = next;
    }
    if (best.lesson !== first) break;
  }
  return best;
}

/** Each channel at its mean rate, and ψ falling by e every two bins. */
function plainStart(design: Design, { means, scales }: Corpus): Blocks {
  const driveOf = (channel: number): number =>
    Math.log(Math.expm1(means[channel] / scales[channel]));
  return {
    ...blankWeights(design),
    profile: blockOf([design.lags], (lag) => -lag / 2),
    "coupling.bias": blockOf([design.channels], driveOf),
  };
}

/** The plain GLM, with random hidden units whose posterior is their prior. */
function hiddenStart(design: Design, plain: Blocks, random: Random): Blocks {
  const { channels, latents } = design;
  const incoming = blockOf([channels, latents], () => random.normal() / Math.sqrt(channels));
  return {
    ...blankWeights(design),
    ...plain,
    "hidden.incoming.weights": incoming,
    "hidden.past.weights": structuredClone(incoming),
    "hidden.outgoing.weights": blockOf(
      [latents, channels],
      () => OUTGOING_SPREAD * random.normal(),
    ),
  };
}
