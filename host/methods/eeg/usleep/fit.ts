import { groupBy } from "../../../math/group-by.ts";
import { Random } from "../../../math/random.ts";
import { meanRow } from "../../../math/ridge.ts";
import { clamp, spread, sumOf, times } from "../../../math/statistics.ts";
import type { Stage } from "../../../model/model.ts";
import type { UsleepOptions } from "../../../model/stages/usleep.ts";
import type { EegFitted } from "../../method.ts";
import { type Blocks, createNetwork } from "../../networks/weights.ts";
import { chancesOutput, sharesOf, validationNotes } from "../classifier.ts";
import { type Example, labelledOf, peopleOf } from "../examples.ts";
import { type Classification, labelsOf, trainClassifier } from "../network.ts";
import {
  calibrated,
  erasureWarnings,
  following,
  referenceOf,
  sitesOf,
  synthesisOf,
  tablesOf,
  valuesAt,
  withValues,
} from "../normaliser.ts";
import { type Session, type Study, personIn } from "../study.ts";
import { BATCH_PEOPLE, Crops } from "./crops.ts";
import { freshWeights, logitsGraph } from "./network.ts";
import { type Context, chooseSizes } from "./options.ts";

const PASSES = 4;
const [STEPS_MIN, STEPS_MAX] = [200, 600];
const VALIDATION_BATCHES = 8;
/** The reference is the barycentre of this many people at most. */
const REFERENCE_PEOPLE_MAX = 16;

export async function fitUsleep(study: Study, context: Context): Promise<EegFitted> {
  const { classes, examples, warnings } = labelledOf(study, context.classes);
  const options = chooseSizes(study, classes.length, context);
  const { norm = "psd", passes, seed, progress } = context;
  const crops = await Crops.of(options, examples);
  const random = new Random(seed);
  const [training, validation] = [false, true].map((isHeld) =>
    peopleOf(examples.filter(({ fold }) => (fold === 0) === isHeld)),
  );
  const everyone = peopleOf(examples);
  const shares = sharesOf(examples.map(({ value }) => value));
  const weightOf = (label: number): number =>
    examples.length * shares[examples.findIndex(({ value }) => value === label)];
  const labelWeights = classes.map((_, label) => weightOf(label));
  const batchOf = (
    personAt: (at: number) => readonly Example[],
  ): { batch: Blocks; truth: number[] } => {
    const people = times(BATCH_PEOPLE, (at) => crops.draw(personAt(at), random));
    const truth = people.flat().map(({ example }) => example.value);
    const labels = labelsOf(truth, labelWeights);
    return { batch: { frames: crops.framesOf(people), labels }, truth };
  };
  const heldOut = Array.from({ length: VALIDATION_BATCHES }, (_, batch) =>
    batchOf((at) => validation[(batch * BATCH_PEOPLE + at) % validation.length]),
  );

  const stepsInPass =
    (examples.length * options.binSamples) / (BATCH_PEOPLE * crops.perPerson * crops.frames);
  const steps =
    passes === undefined
      ? Math.round(clamp(PASSES * stepsInPass, STEPS_MIN, STEPS_MAX))
      : Math.ceil(passes * stepsInPass);
  const course: Classification = {
    name: "training",
    start: freshWeights(options, random),
    logits: logitsGraph(options, norm === "batch"),
    classes,
    heldOut: heldOut.map(({ batch }) => batch),
    truth: heldOut.flatMap(({ truth }) => truth),
    steps,
    rate: 6e-3,
    decay: 0.1,
    rateShareOf: (name) => Number(!/^classifier.(gains|offsets)/.test(name)),
    averagedSteps: Math.ceil(steps / 8),
    discardsStart: true,
    checks: 6,
    patience: 3,
    finishShare: 0.25,
    draw(_, isFinishing) {
      const people = isFinishing ? everyone : training;
      return batchOf(() => people[random.below(people.length)]).batch;
    },
  };
  const trained = trainClassifier(course, random, (share, note) => progress(0.9 * share, note));

  progress(0.9, "the reference");
  const people = groupBy(study.sessions, personIn);
  const { levels, bits } = options;
  const blank = stageOf(options, trained.weights);
  return {
    stage: await withStatistics(blank, spread(people, REFERENCE_PEOPLE_MAX), context),
    output: chancesOutput(classes),
    settings: { norm, widths: levels.map(({ width }) => width).join(), bits, steps: trained.steps },
    notes: { ...validationNotes(trained.validation), history: trained.history },
    warnings: [...warnings, ...(norm === "batch" ? [] : erasureWarnings(people))],
  };
}

export function stageOf(options: UsleepOptions, weights: Blocks): Stage {
  const tables = options.levels.map(({ taps }, depth) =>
    taps ? tablesOf(`levels.${depth}.normaliser`, taps) : {},
  );
  return createNetwork({ method: "usleep", options }, weights, Object.assign({}, ...tables));
}

/** Finds each layer's reference in turn, and the statistics of the usual person, which it starts from. */
async function withStatistics(
  blank: Stage,
  people: readonly (readonly Session[])[],
  { norm, timescale, sampleRate = 1 }: Context,
): Promise<Stage> {
  const { levels } = blank.options as UsleepOptions;
  const groups = norm === "batch" ? [people.flat()] : people;
  const recordings = groups.map((own) => own.map((session) => session.levels));
  let pipelines = groups.map(([{ upstream }]) => [...upstream, blank]);
  let usual = pipelines[0];
  const sites = sitesOf(usual).filter(({ stage }) => stage === usual.length - 1);
  for (const [depth, site] of sites.entries()) {
    const { taps = 1, width } = levels[depth];
    const calibrate = (all: readonly Stage[][]): Promise<Stage[][]> =>
      Promise.all(all.map((own, at) => calibrated(own, site, recordings[at])));
    const measured = await calibrate(pipelines);
    const logs = referenceOf(measured.map((own) => valuesAt(own, site, "powers")));
    const reference = logs.map((log, at) => {
      const parts = synthesisOf(taps)[0].map(
        (share, bin) => share * Math.exp(2 * logs[bin * width + (at % width)]),
      );
      return log - Math.log(sumOf(parts)) / 2;
    });
    pipelines = await calibrate(pipelines.map((own) => withValues(own, site, { reference })));
    const averages = ["means", "filters"].map((name) => [
      name,
      meanRow(pipelines.map((own) => valuesAt(own, site, name))),
    ]);
    usual = withValues(usual, site, {
      reference,
      powers: logs.map((log) => Math.exp(2 * log)),
      ...Object.fromEntries(averages),
      ...(norm !== "batch" && following(taps, sampleRate / 2 ** depth, timescale)),
    });
  }
  return usual[usual.length - 1];
}
