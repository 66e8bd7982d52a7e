// A fit is up to three lessons: the masked counts of all recordings, the target in all that have it,
// and the target in the model's own.
import { basename } from "node:path";
import { InputError } from "../../model/errors.ts";
import type { ValuesOutput } from "../../model/ends.ts";
import type { RpntOptions } from "../../model/stages/rpnt.ts";
import type { Dataset } from "../dataset.ts";
import type { FitContext, Fitted } from "../method.ts";
import type { Trained } from "../networks/train.ts";
import type { Blocks } from "../networks/weights.ts";
import { Random } from "../random.ts";
import { clamp } from "../signal/statistics.ts";
import { baseOf, inherit } from "./base.ts";
import { type Corpus, type Source, createCorpus } from "./corpus.ts";
import { type Lesson, learnCounts, learnTarget } from "./courses.ts";
import * as recipe from "./recipe.ts";
import { chooseShape } from "./shape.ts";
import { montageOf } from "./sites.ts";
import { freshWeights, stageOf } from "./weights.ts";

/** With labels on less than this share of its bins, a recording is first pretrained on by itself. */
const LABELLED_SHARE = 0.5;

/** What the provenance says of a recording that was pretrained on. */
export interface Pretrained {
  readonly name: string;
  readonly bins: number;
  readonly same_channels: boolean;
  readonly labelled: boolean;
}

type Kind = keyof typeof recipe.LESSONS;

export function fitRpnt(dataset: Dataset, context: FitContext): Fitted {
  const base = context.base && baseOf(context.base, dataset);
  const sites = context.sites ?? base?.montage ?? base?.options.sites.length ?? 1;
  const montage = montageOf(dataset.recordings[0].name, dataset.input.channelNames.length, sites);
  const inherited = context.sites === undefined ? base?.options.sites : undefined;
  const places = context.places ?? inherited?.map(({ x, y }) => [x, y]);
  const options = chooseShape(dataset, montage, { ...context, places }, base?.options);
  const corpus = createCorpus(dataset, montage, othersOf(context));
  const random = new Random(context.seed);
  const fresh = freshWeights(options, corpus.montages, random);
  const start = base && inherit(base, fresh, montage);

  const kinds = kindsOf(options, corpus, context, base !== undefined);
  const trained: Partial<Record<Kind, Trained>> = {};
  let weights: Blocks = start?.weights ?? fresh;
  kinds.forEach((kind, at) => {
    const lesson: Lesson = {
      ...scheduleOf(kind, options, context),
      ...{ options, corpus, start: weights, random },
      progress: (share, note) => context.progress((at + share) / kinds.length, note),
    };
    const sources = corpus.sources.filter(({ isOwn }) => isOwn || kind === "rehearsal");
    const own =
      kind === "pretraining"
        ? learnCounts(lesson)
        : learnTarget(lesson, sources, kind !== "rehearsal");
    trained[kind] = own;
    weights = own.weights;
  });

  const { score, steps, history } = trained[kinds[kinds.length - 1]] as Trained;
  const { width, depth, heads, lags, taps, bits } = options;
  return {
    stage: stageOf(options, weights, corpus.inlet, montage),
    validationR2: options.givesRates ? NaN : score,
    settings: {
      ...{ width, depth, heads, lags, taps, bits, steps },
      ...(montage.length > 1 && { sites: montage.length }),
      ...(start && {
        base: start.keepsEmbedding ? "with the same channels" : "with other channels",
      }),
      ...(trained.pretraining && {
        masked_bits_per_spike: Number(trained.pretraining.score.toFixed(4)) || 0,
      }),
    },
    ...(options.givesRates && { output: ratesOutput(dataset, corpus) }),
    notes: {
      history: history.filter(([, own]) => Number.isFinite(own)),
      ...(context.pretrain && { pretrained_on: describeOthers(context, corpus) }),
    },
  };
}

function othersOf({ pretrain = [] }: FitContext): NonNullable<FitContext["pretrain"]> {
  const odd = pretrain.findIndex((recording) => !recording?.counts);
  if (odd < 0) return pretrain;
  throw new InputError(
    `--pretrain takes recordings of binned counts, and number ${odd + 1} is not one. Open each with openRecording.`,
  );
}

function labelledShareOf(sources: readonly Source[], outputs: number): number {
  const known = sources.reduce(
    (sum, { targets }) => sum + targets.filter(Number.isFinite).length,
    0,
  );
  return known / outputs / sources.reduce((sum, { bins }) => sum + bins, 0);
}

function kindsOf(
  { givesRates }: RpntOptions,
  { sources, outputs }: Corpus,
  { pretrainPasses }: FitContext,
  hasBase: boolean,
): Kind[] {
  if (givesRates) return ["pretraining"];
  const [own, others] = [true, false].map((wanted) =>
    sources.filter(({ isOwn }) => isOwn === wanted),
  );
  const hasMore = others.length > 0 || labelledShareOf(own, outputs) < LABELLED_SHARE;
  if (pretrainPasses === undefined ? !hasMore : pretrainPasses === 0)
    return [hasBase ? "tuning" : "training"];
  return labelledShareOf(others, outputs) > 0
    ? ["pretraining", "rehearsal", "tuning"]
    : ["pretraining", "tuning"];
}

function scheduleOf(
  kind: Kind,
  options: RpntOptions,
  context: FitContext,
): Pick<Lesson, "name" | "rate" | "stepsOf"> {
  const { passes, stepsMin, workMax, rate } = recipe.LESSONS[kind];
  const isLast = kind === "training" || kind === "tuning";
  const given = isLast
    ? context.passes
    : (context.pretrainPasses ?? (options.givesRates ? context.passes : undefined));
  return {
    name: kind,
    rate: rate * Math.min(recipe.RATE_WIDTH / options.width, 1),
    stepsOf: (stepsInPass, batchBins) => {
      if (given !== undefined) return Math.ceil(given * stepsInPass);
      const stepsMax = Math.max(workMax / (batchBins * recipe.workOf(options)), stepsMin);
      return Math.round(clamp(passes * stepsInPass, stepsMin, stepsMax));
    },
  };
}

/** The stage gives each rate over its channel's mean, so that mean stands as the deviation. */
function ratesOutput({ input }: Dataset, { sources }: Corpus): ValuesOutput {
  return {
    kind: "values",
    target: "rates",
    names: input.channelNames,
    mean: input.channelNames.map(() => 0),
    deviation: Array.from(sources[0].means, (level) => level / input.scale),
  };
}

function describeOthers({ pretrain = [] }: FitContext, { sources }: Corpus): Pretrained[] {
  return sources
    .filter(({ isOwn }) => !isOwn)
    .map(({ bins, montage, targets }, at) => ({
      name: basename(pretrain[at].name),
      bins,
      same_channels: montage === 0,
      labelled: targets.some(Number.isFinite),
    }));
}
