// Chooses on the validation bins: first a plain GLM's penalty, and then how many hidden units to add.
import { hillClimb } from "../../../math/quasi-newton.ts";
import { Random } from "../../../math/random.ts";
import { combined } from "../../../math/ridge.ts";
import { addScaled, clamp, dot, normalise } from "../../../math/statistics.ts";
import type { Progress } from "../../../runtime/progress.ts";
import { type Blocks, blockOf } from "../../networks/weights.ts";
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
/** Hidden units leave less for the weights between channels to explain, so this much more is tried. */
const LEANER_FACTOR = 6;
const PENALTY_MOVES_MAX = 2;
/** More hidden units must raise the score by this share of it. */
const WORTHWHILE_SHARE = 0.005;
const SIGMOID_SLOPE = 0.25;
/** What a fresh unit feeds back to itself. A longer memory is what it has over the plain GLM. */
const KEPT_SHARE = 0.5;
const POWER_ROUNDS = 20;
/** The shares of the progress bar at which the hidden units, the leaner weights and the finish begin. */
const [HIDDEN_AT, LEANER_AT, FINISH_AT] = [0.2, 0.7, 0.9];

export interface Search {
  readonly design: Omit<Design, "latents">;
  /** The numbers of hidden units to try, from the fewest. */
  readonly ladder: readonly number[];
  readonly objective: Objective;
  readonly passes?: number;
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
  const steps = passes ? stepsIn(passes) : clamp(stepsIn(PASSES), STEPS_MIN, STEPS_MAX);

  const bare = { ...design, latents: 0 };
  const penalty = PENALTY * design.channels;
  const first = { design: bare, objective, penalty, start: plainStart(bare, corpus), steps };
  let tries = 0;
  const learnPlain = (lesson: Lesson): Learned =>
    learner.learn(lesson, span(0, HIDDEN_AT, tries++, PENALTY_FACTORS.length + PENALTY_MOVES_MAX));
  const plain = hillClimb(learnPlain(first), PENALTY_FACTORS, PENALTY_MOVES_MAX, (best, factor) => {
    const next = learnPlain({ ...first, penalty: factor * best.lesson.penalty });
    return next.score > best.score && next;
  });

  let chosen = plain;
  for (const [index, latents] of ladder.filter((count) => count > 0).entries()) {
    const wider = { ...design, latents };
    const start = hiddenStart(wider, plain.weights, random);
    const next = learner.learn(
      { ...plain.lesson, design: wider, start, steps },
      span(HIDDEN_AT, LEANER_AT, index, ladder.length),
    );
    if (index > 0 && next.score < chosen.score + WORTHWHILE_SHARE * Math.abs(chosen.score)) break;
    chosen = next;
  }
  if (chosen !== plain) {
    const { lesson, weights } = chosen;
    const leaner = { ...lesson, start: weights, penalty: LEANER_FACTOR * lesson.penalty };
    const next = learner.learn(leaner, span(LEANER_AT, FINISH_AT));
    if (next.score > chosen.score) chosen = next;
  }
  const last = { ...chosen.lesson, start: chosen.weights, steps: Math.ceil(FINISH_SHARE * steps) };
  return { plain, chosen, weights: learner.finish(last, span(FINISH_AT, 1)) };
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

/**
 * Each hidden unit takes over half of one of the plain GLM's strongest patterns, and its posterior is
 * its prior. A random unit would find nothing left to explain, and the prior would shrink it away.
 */
function hiddenStart(design: Design, plain: Blocks, random: Random): Blocks {
  const { channels, latents } = design;
  const start = structuredClone({ ...blankWeights(design), ...plain });
  const [coupling, incoming, outgoing] = ["coupling", "hidden.incoming", "hidden.outgoing"].map(
    (name) => start[`${name}.weights`].values,
  );
  const rest = Array.from({ length: channels }, (_, sender) =>
    Float64Array.from(coupling.subarray(sender * channels, (sender + 1) * channels)),
  );
  for (let unit = 0; unit < latents; unit++) {
    const { senders, receivers } = strongestPattern(rest, random);
    senders.forEach((weight, sender) => {
      incoming[sender * latents + unit] = weight;
      addScaled(rest[sender], receivers, -weight);
      receivers.forEach((own, at) => (coupling[sender * channels + at] -= (weight * own) / 2));
    });
    outgoing.set(
      receivers.map((own) => ((1 - KEPT_SHARE) * own) / 2 / SIGMOID_SLOPE),
      unit * channels,
    );
    start["hidden.lateral.weights"].values[unit * (latents + 1)] = KEPT_SHARE / SIGMOID_SLOPE;
  }
  return { ...start, "hidden.past.weights": structuredClone(start["hidden.incoming.weights"]) };
}

/** The first term of an SVD, by power iteration. `senders` has a length of 1. */
function strongestPattern(
  rows: readonly Float64Array[],
  random: Random,
): Record<"senders" | "receivers", Float64Array> {
  let senders = new Float64Array(rows.length);
  let receivers: Float64Array = senders.map(() => random.normal());
  for (let round = 0; round < POWER_ROUNDS; round++) {
    senders = Float64Array.from(rows, (row) => dot(row, receivers));
    normalise(senders);
    receivers = combined(rows, senders);
  }
  return { senders, receivers };
}
