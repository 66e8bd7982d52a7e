// The method's part of `fit --report`: where its heads look, and what it was pretrained on.
import { numpy as np } from "@jax-js/jax";
import type { Chart } from "../../../evaluate/reports/chart.ts";
import type { Section } from "../../../evaluate/reports/html.ts";
import type { Recording } from "../../../io/recording.ts";
import { Random } from "../../../math/random.ts";
import { proportionsOf, rounded, sumBy } from "../../../math/statistics.ts";
import type { CountsModel } from "../../../model/model.ts";
import type { RpntOptions } from "../../../model/stages/rpnt.ts";
import type { Shown } from "../../method.ts";
import { compile } from "../../networks/graph.ts";
import { type Blocks, weightsIn } from "../../networks/weights.ts";
import { createDataset } from "../dataset.ts";
import { Batches } from "./batches.ts";
import { type Corpus, createCorpus } from "./corpus.ts";
import { encode } from "./encoder.ts";
import type { Pretrained } from "./fit.ts";
import { Stretcher } from "./stretches.ts";
import { freshWeights, montageIn } from "./weights.ts";

/** The connectivity is a mean over this many batches. */
const BATCHES = 4;

export function showRpnt(model: CountsModel, recordings: readonly Recording[]): Shown {
  const [stage] = model.stages;
  const options = stage.options as RpntOptions;
  const montage = montageIn(stage);
  const weights = weightsIn(stage, freshWeights(options, [montage], new Random(0)));
  const others = (model.provenance.pretrained_on ?? []) as Pretrained[];
  const sections = others.length > 0 ? [pretrainingSection(others)] : [];
  if (options.crossDepth > 0) {
    const corpus = createCorpus(createDataset(recordings, undefined), montage, []);
    sections.push(sitesSection(connectivityOf(options, weights, corpus)));
  }
  const score = options.givesRates ? "in bits a spike, on masked channels" : "R²";
  return {
    notes: [`The validation score is ${score}.`],
    charts: Array.from({ length: options.depth }, (_, layer) =>
      lagChart(options, weights, layer, model.input.binSeconds),
    ),
    sections,
  };
}

function lagChart(
  { heads, lags }: RpntOptions,
  weights: Blocks,
  layer: number,
  binSeconds: number,
): Chart {
  const { values } = weights[`temporal.${layer}.lagBias`];
  return {
    title: `Block ${layer + 1}: each head's attention by lag, before the signal moves it`,
    xLabel: "lag (ms)",
    x: Array.from({ length: lags }, (_, lag) => rounded(1000 * lag * binSeconds, 6)),
    lines: Array.from({ length: heads }, (_, head) => {
      const parts = Array.from(values.subarray(head * lags, (head + 1) * lags), Math.exp);
      return {
        label: `head ${head + 1}`,
        values: proportionsOf(parts).map((part) => rounded(part, 3)),
      };
    }),
  };
}

/** Sites × sites: the mean share of a row's attention that goes to a column. */
function connectivityOf(options: RpntOptions, weights: Blocks, corpus: Corpus): number[][] {
  const stretcher = new Stretcher(corpus.sources, options.lags, () => true);
  const [batches, random] = [new Batches(corpus, stretcher.bins), new Random(0)];
  const meanShares = compile((weight, batch) => {
    const shares: np.Array[] = [];
    encode(weight, batch, options, [0], (own) => shares.push(own)).dispose();
    return np.concatenate(shares).mean(0);
  });
  const maps = Array.from(
    { length: BATCHES },
    () => meanShares(weights, batches.features(stretcher.draw(random, true))).values,
  );
  meanShares.dispose();
  const { sites } = options;
  return sites.map((_, row) =>
    sites.map((_, column) => sumBy(maps, (map) => map[row * sites.length + column]) / BATCHES),
  );
}

function sitesSection(rows: readonly number[][]): Section {
  return {
    title: "Attention across sites",
    note: "The share of each row's attention that goes to each column, as a mean over bins, heads and blocks. It shows what the network reads, which need not be what drives what.",
    table: [
      ["site", ...rows.map((_, site) => `to ${site}`)],
      ...rows.map((row, site) => [String(site), ...row.map((share) => share.toFixed(2))]),
    ],
    maps: [{ title: "The same, as a map", rows, limit: Math.max(...rows.flat()) }],
  };
}

function pretrainingSection(others: readonly Pretrained[]): Section {
  return {
    title: "Pretraining",
    table: [
      ["recording", "bins", "channels", "target"],
      ...others.map((own) => [
        own.name,
        String(own.bins),
        own.same_channels ? "the model's" : "others",
        own.labelled ? "used" : "none",
      ]),
    ],
  };
}
