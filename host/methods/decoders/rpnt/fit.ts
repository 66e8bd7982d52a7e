// A fit is a series of lessons, each of which starts from the last one's weights. recipe.ts lists them.
import { basename } from "node:path";
import type { Recording } from "../../../io/recording.ts";
import { Random } from "../../../math/random.ts";
import { clamp, sumBy } from "../../../math/statistics.ts";
import type { ValuesOutput } from "../../../model/ends.ts";
import type { RpntOptions } from "../../../model/stages/rpnt.ts";
import { partOf } from "../../context.ts";
import type { Fitted } from "../../method.ts";
import { centredOutputs } from "../../networks/outputs.ts";
import type { Trained } from "../../networks/train.ts";
import type { Blocks } from "../../networks/weights.ts";
import type { Dataset } from "../dataset.ts";
import { baseOf, inherit } from "./base.ts";
import { type Corpus, type Source, createCorpus } from "./corpus.ts";
import { type Lesson, learnCounts, learnTarget } from "./courses.ts";
import type { Context } from "./options.ts";
import { chooseShape } from "./shape.ts";
import { montageOf } from "./sites.ts";
import { freshWeights, stageOf } from "./weights.ts";
import * as recipe from "./recipe.ts";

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

export function fitRpnt(dataset: Dataset, context: Context): Fitted {
  const base = context.base && baseOf(context.base, dataset);
  const sites = context.sites ?? base?.montage ?? base?.options.sites.length ?? 1;
  const montage = montageOf(dataset.recordings[0].name, dataset.input.channelNames.length, sites);
  const inherited = context.sites === undefined ? base?.options.sites : undefined;
  const places = context.places ?? inherited?.map(({ x, y }) => [x, y]);
  const options = chooseShape(dataset, montage, { ...context, places }, base?.options);
  const corpus = createCorpus(dataset, montage, (context.pretrain ?? []) as Recording[]);
  const random = new Random(context.seed);
  const fresh = freshWeights(options, corpus.montages, random);
  const start = base && inherit(base, fresh, montage);

  const decodesAlready = Boolean(base?.hasSameTarget && start?.keepsEmbedding);
  const kinds = kindsOf(options, corpus, context, decodesAlready);
  const trained: Partial<Record<Kind, Trained>> = {};
  let weights: Blocks = start?.weights ?? fresh;
  kinds.forEach((kind, at) => {
    const lesson: Lesson = {
      ...scheduleOf(kind, options, context),
      ...{ options, corpus, start: weights, random },
      progress: partOf(context.progress, at, kinds.length),
    };
    const { isOfAll, isMasked } = recipe.LESSONS[kind];
    const sources = corpus.sources.filter(({ isOwn }) => isOwn || isOfAll);
    const own = isMasked
      ? learnCounts(lesson, sources)
      : learnTarget(lesson, sources, at === kinds.length - 1);
    trained[kind] = own;
    weights = own.weights;
  });

  const { score, steps, history } = trained[kinds[kinds.length - 1]] as Trained;
  const masked = (trained.refining ?? trained.pretraining)?.score ?? NaN;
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
      ...(Number.isFinite(masked) && { masked_bits_per_spike: Number(masked.toFixed(4)) }),
    },
    ...(options.givesRates && { output: ratesOutput(dataset, corpus) }),
    notes: {
      history: history.filter(([, own]) => Number.isFinite(own)),
      ...(context.pretrain && { pretrained_on: describeOthers(context, corpus) }),
    },
  };
}

function labelledShareOf(sources: readonly Source[], outputs: number): number {
  const known = sumBy(sources, ({ targets }) => targets.filter(Number.isFinite).length);
  return known / outputs / sumBy(sources, ({ bins }) => bins);
}

function kindsOf(
  { givesRates }: RpntOptions,
  { sources, outputs }: Corpus,
  { pretrainPasses }: Context,
  decodesAlready: boolean,
): Kind[] {
  if (givesRates) return ["pretraining"];
  const [own, others] = [true, false].map((wanted) =>
    sources.filter(({ isOwn }) => isOwn === wanted),
  );
  const isWanted = others.length === 0 && pretrainPasses !== undefined;
  const earlier: [Kind, boolean][] = [
    ["pretraining", others.length > 0],
    ["refining", isWanted || labelledShareOf(own, outputs) < LABELLED_SHARE],
    ["rehearsal", labelledShareOf(others, outputs) > 0],
  ];
  const kinds = earlier.filter(([, isDue]) => isDue && pretrainPasses !== 0).map(([kind]) => kind);
  if (kinds.at(-1) === "refining") return [...kinds, "reading"];
  return [...kinds, kinds.at(-1) === "rehearsal" || decodesAlready ? "tuning" : "training"];
}

function scheduleOf(
  kind: Kind,
  options: RpntOptions,
  context: Context,
): Pick<Lesson, "name" | "rate" | "readoutShare" | "stepsOf"> {
  const { passes, stepsMin, workMax, rate, readoutShare, isMasked, isOfAll } = recipe.LESSONS[kind];
  const { pretrainPasses = options.givesRates ? context.passes : undefined } = context;
  const given = isMasked || isOfAll ? pretrainPasses : context.passes;
  return {
    name: kind,
    readoutShare,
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
  const means = Array.from(sources[0].means, (level) => level / input.scale);
  return { kind: "values", target: "rates", ...centredOutputs(input.channelNames, means) };
}

function describeOthers({ pretrain = [] }: Context, { sources }: Corpus): Pretrained[] {
  return sources
    .filter(({ isOwn }) => !isOwn)
    .map(({ bins, montage, targets }, at) => ({
      name: basename(pretrain[at].name),
      bins,
      same_channels: montage === 0,
      labelled: targets.some(Number.isFinite),
    }));
}
