// Three stages: the tokenizer, masked pretraining of the encoder, and then the labels.
import { groupBy } from "../../../math/group-by.ts";
import { Random } from "../../../math/random.ts";
import { clamp, spread, times } from "../../../math/statistics.ts";
import type { Stage } from "../../../model/model.ts";
import type { CodebrainOptions } from "../../../model/stages/codebrain.ts";
import { phaseOf } from "../../context.ts";
import type { EegFitted } from "../../method.ts";
import type { Trained } from "../../networks/train.ts";
import { type Blocks, blockOf } from "../../networks/weights.ts";
import {
  PROBE_GAIN,
  chancesOutput,
  featuresIn,
  fitClassifier,
  validationNotes,
} from "../classifier.ts";
import { type Example, type Labelled, labelledOf, readWindows, thinned } from "../examples.ts";
import {
  type Classification,
  type TrainedClassifier,
  labelsOf,
  logitsOf,
  trainClassifier,
} from "../network.ts";
import { type Study, personIn } from "../study.ts";
import { encoderStage, featuresOf, freshWeights } from "./encoder.ts";
import type { Context } from "./options.ts";
import { Patches } from "./patches.ts";
import { Pretraining, placesOf, windowsInBatch } from "./pretraining.ts";
import { encoderSizes, tokenizerSizes } from "./sizes.ts";
import { learnTokens } from "./tokens.ts";

const PRETRAINING = { passes: 6, least: 200, most: 500 };
const TUNING = { passes: 1, least: 60, most: 150 };
const EXAMPLES_MAX = 2400;
const VALIDATION_WINDOWS_MAX = 240;
/** The shares of the progress bar at which each stage starts. */
const PHASES = [0, 0.05, 0.2, 0.7, 0.8, 1];

export interface Pretrained {
  readonly patches: Patches;
  readonly weights: Blocks;
  /** Undefined without pretraining. */
  readonly trained?: Trained;
  readonly tokenizer?: Stage;
}

function stepsOf(
  given: number | undefined,
  usual: typeof TUNING,
  windows: number,
  options: CodebrainOptions,
): number {
  const stepsInPass = windows / options.lags / windowsInBatch(options);
  if (given !== undefined) return Math.ceil(given * stepsInPass);
  return Math.ceil(clamp(usual.passes * stepsInPass, usual.least, usual.most));
}

export async function fitCodebrain(study: Study, context: Context): Promise<EegFitted> {
  const labelled = labelledOf(study, context.classes);
  const options = encoderSizes(study, labelled.classes.length, context);
  return fineTune(await pretrain(study, labelled, options, context), labelled, options, context);
}

/** A classifier on the frozen encoder, and then the whole, if held-out people gain by that. */
export async function fineTune(
  { patches, weights, trained }: Pretrained,
  labelled: Labelled,
  options: CodebrainOptions,
  context: Context,
): Promise<EegFitted> {
  const examples = thinned(labelled.examples, EXAMPLES_MAX);
  const gains = blockOf([options.channels * options.width], () => PROBE_GAIN);
  const reader = encoderStage(options, { ...weights, "classifier.gains": gains }, patches);
  const features = await readWindows(examples, reader, featuresIn, phaseOf(context, PHASES, 3));
  const frozen = fitClassifier(features, examples, labelled.classes);

  const isUsed = examples.map(({ fold }) => fold !== 0);
  const steps = stepsOf(context.passes, TUNING, labelled.examples.length, options);
  const mayTune = steps > 0 && new Set(examples.map(({ fold }) => fold)).size > 2;
  const head =
    mayTune &&
    fitClassifier(
      features.filter((_, at) => isUsed[at]),
      examples.filter((_, at) => isUsed[at]),
      labelled.classes,
    );
  const tuned =
    head && tune(patches, labelled, options, { ...weights, ...head.weights }, steps, context);
  const best =
    tuned && tuned.steps > 0
      ? tuned
      : { ...frozen, weights: { ...weights, ...frozen.weights }, steps: 0 };
  const { width, depth, bits } = options;
  return {
    stage: encoderStage(options, best.weights, patches),
    output: chancesOutput(labelled.classes),
    settings: {
      ...{ width, depth, bits, tuning_steps: best.steps },
      ...(trained && { nats_gained_on_masked_tokens: Number(trained.score.toFixed(3)) }),
    },
    notes: { ...validationNotes(best.validation), history: trained?.history },
    warnings: labelled.warnings,
  };
}

/** It reads no label, and uses the examples only to hold out the same people. */
export async function pretrain(
  study: Study,
  { examples }: Labelled,
  options: CodebrainOptions,
  context: Context,
): Promise<Pretrained> {
  const patches = await Patches.of(study, phaseOf(context, PHASES, 0));
  const [sizes] = tokenizerSizes(study, { ...context, width: undefined, bits: 32 });
  const random = new Random(context.seed);
  const weights = freshWeights(options, sizes.codes, random);
  if (context.pretrainPasses === 0) return { patches, weights };

  const { tokens, stage } = await learnTokens(patches, study, sizes, {
    ...context,
    passes: context.pretrainPasses,
    progress: phaseOf(context, PHASES, 1),
  });
  const sessions = study.sessions.filter((session) => patches.binsIn(session) >= options.lags);
  const heldOut = new Set(
    examples.filter(({ fold }) => fold === 0).map(({ session }) => personIn(session)),
  );
  const parts = [false, true]
    .map((isHeld) => sessions.filter((session) => heldOut.has(personIn(session)) === isHeld))
    .map((own) => (own.length > 0 ? own : sessions));
  const bins = sessions.reduce((sum, session) => sum + patches.binsIn(session), 0);
  const steps = stepsOf(context.pretrainPasses, PRETRAINING, bins, options);
  const pretraining = new Pretraining(patches, tokens, sizes.codes, options);
  const trained = pretraining.run(weights, parts, steps, random, phaseOf(context, PHASES, 2));
  return { patches, weights: trained.weights, trained, tokenizer: stage };
}

/** Everything, gently, from the classifier of the frozen encoder. With 0 steps that was best. */
function tune(
  patches: Patches,
  { examples, classes }: Labelled,
  options: CodebrainOptions,
  start: Blocks,
  steps: number,
  context: Context,
): TrainedClassifier {
  const size = windowsInBatch(options);
  const truthOf = (own: readonly Example[]): number[] => own.map(({ value }) => value);
  const equal = classes.map(() => 1);
  const batchOf = (own: readonly Example[]): Blocks => ({
    ...patches.batchOf(placesOf(own, options), [options.channels * options.lags, size]),
    labels: labelsOf(truthOf(own), equal),
  });
  const byLabel = (own: readonly Example[]): Example[][] => groupBy(own, ({ value }) => value);
  const [training, all] = [examples.filter(({ fold }) => fold !== 0), examples].map(byLabel);
  const held = spread(
    examples.filter(({ fold }) => fold === 0),
    VALIDATION_WINDOWS_MAX,
  );
  const course: Classification = {
    name: "tuning",
    start,
    steps,
    logits: (weight, batch) => logitsOf(weight, featuresOf(weight, batch, options)),
    classes,
    heldOut: times(Math.ceil(held.length / size), (batch) =>
      batchOf(times(size, (at) => held[(batch * size + at) % held.length])),
    ),
    truth: truthOf(held),
    rate: 5e-4,
    rateShareOf: (name) => Number(!/^(classifier.(gains|offsets)|guess|mask)/.test(name)),
    averagedSteps: Math.ceil(steps / 4),
    checks: 3,
    finishShare: 0.3,
    draw(random, isFinishing) {
      const pools = isFinishing ? all : training;
      const drawn = times(size, () => pools[random.below(pools.length)]);
      return batchOf(drawn.map((own) => own[random.below(own.length)]));
    },
  };
  return trainClassifier(course, new Random(context.seed), phaseOf(context, PHASES, 4));
}
