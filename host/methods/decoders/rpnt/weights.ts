// The network's weights: their names, where they start, and how they become a stage.
import type { Random } from "../../../math/random.ts";
import { times } from "../../../math/statistics.ts";
import type { Stage } from "../../../model/model.ts";
import { startsOf } from "../../../model/stages/options.ts";
import { CONTEXT_WIDTH, type RpntOptions, feedWidthOf } from "../../../model/stages/rpnt.ts";
import { type Inlet, inletValues } from "../../networks/inlet.ts";
import {
  type Blocks,
  blockOf,
  createNetwork,
  denseWeights,
  normWeights,
  perceptronWeights,
} from "../../networks/weights.ts";
import { turnAt } from "./rotary.ts";
import type { Montage } from "./sites.ts";

/** Of the layers that make or add to the tokens, and of the readouts, so that a fresh network is nearly linear. */
const QUIET_GAIN = 0.3;
/** A kernel starts with most of its weight on the score itself. */
const OWN_TAP_LOGIT = 3;

/** Montage 0 is the model's own, so its embeddings have the stage's names. */
export function embeddingOf(montage: number, site: number): string {
  return montage === 0 ? `sites.${site}.embedding` : `others.${montage}.${site}.embedding`;
}

/** From a site's features to the logarithms of its channels' rates. */
export function ratesOf(montage: number, site: number): string {
  return `rates.${montage}.${site}`;
}

/** Whether a weight is of an embedding or of rates, and so serves one set of channels alone. */
export function isOfChannels(name: string): boolean {
  return name.startsWith("rates.") || name.includes(".embedding.");
}

export function freshWeights(
  options: RpntOptions,
  montages: readonly Montage[],
  random: Random,
): Blocks {
  const { width, sites, outputs } = options;
  return Object.assign(
    {},
    ...times(options.depth, (at) => temporalWeights(`temporal.${at}`, options, random)),
    ...times(options.crossDepth, (at) => blockWeights(`cross.${at}`, options, random)),
    denseWeights("trunk", width, width, random),
    denseWeights("readout", sites.length * width, outputs, random, QUIET_GAIN),
    ...montages.flatMap((montage, at) =>
      montage.map(({ length }, site) => ({
        ...denseWeights(embeddingOf(at, site), length, width, random, QUIET_GAIN),
        ...denseWeights(ratesOf(at, site), width, length, random, QUIET_GAIN),
      })),
    ),
  );
}

function blockWeights(name: string, options: RpntOptions, random: Random): Blocks {
  const { width } = options;
  return {
    ...normWeights(`${name}.attentionNorm`, width),
    ...denseWeights(`${name}.query`, width, width, random, QUIET_GAIN),
    ...denseWeights(`${name}.key`, width, width, random),
    ...denseWeights(`${name}.value`, width, width, random),
    ...denseWeights(`${name}.merge`, width, width, random, QUIET_GAIN),
    ...normWeights(`${name}.feedNorm`, width),
    ...perceptronWeights(`${name}.feed`, [width, feedWidthOf(options), width], random, QUIET_GAIN),
  };
}

function temporalWeights(name: string, options: RpntOptions, random: Random): Blocks {
  const { width, heads, lags, taps } = options;
  // Each head starts by looking at a part of the past of its own: the first near, and the last far.
  const biasAt = (index: number): number => {
    const centre = (lags / 2) ** ((Math.floor(index / lags) + 1) / heads) - 1;
    return -Math.abs((index % lags) - centre) / (0.5 + centre / 2);
  };
  return {
    ...blockWeights(`${name}.block`, options, random),
    ...denseWeights(`${name}.context`, width, CONTEXT_WIDTH, random),
    ...denseWeights(`${name}.salience`, CONTEXT_WIDTH, 1, random, QUIET_GAIN),
    ...denseWeights(`${name}.kernels`, CONTEXT_WIDTH, heads * taps ** 2, random, QUIET_GAIN),
    [`${name}.kernels.bias`]: blockOf([heads * taps ** 2], (at) =>
      at % taps ** 2 ? 0 : OWN_TAP_LOGIT,
    ),
    [`${name}.lagBias`]: blockOf([heads, lags], biasAt),
  };
}

export function stageOf(
  options: RpntOptions,
  weights: Blocks,
  inlet: Inlet,
  montage: Montage,
): Stage {
  const turns = options.sites.map(({ x, y }, site) => [
    `sites.${site}.turn`,
    turnAt(options, { time: 0, x, y }),
  ]);
  const readout = options.givesRates ? ratesReadout(options, weights, montage) : {};
  return createNetwork(
    { method: "rpnt", options },
    { ...weights, ...readout },
    {
      ...inletValues(inlet),
      ...Object.fromEntries(turns),
      order: montage.flat(),
      step: turnAt(options, { time: 1, x: 0, y: 0 }),
    },
  );
}

/** The channels of each of a stage's sites. */
export function montageIn({ options, tensors }: Stage): Montage {
  const sizes = (options as RpntOptions).sites.map(({ channels }) => channels);
  const order = Array.from(tensors.order.data as Int16Array);
  return startsOf(sizes).map((start, site) => order.slice(start, start + sizes[site]));
}

/** The sites' readouts of rates as one layer, in the recording's order of channels. */
function ratesReadout({ width, channels }: RpntOptions, weights: Blocks, montage: Montage): Blocks {
  const [joined, bias] = [blockOf([montage.length * width, channels]), blockOf([channels])];
  montage.forEach((members, site) => {
    weights[`${ratesOf(0, site)}.weights`].values.forEach((value, at) => {
      const row = site * width + Math.floor(at / members.length);
      joined.values[row * channels + members[at % members.length]] = value;
    });
    weights[`${ratesOf(0, site)}.bias`].values.forEach(
      (value, at) => (bias.values[members[at]] = value),
    );
  });
  return { "readout.weights": joined, "readout.bias": bias };
}
