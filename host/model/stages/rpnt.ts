import * as z from "zod/mini";
import { packed } from "../../math/wasm.ts";
import { type Layout, Numbered, parameter, state } from "../layout.ts";
import type { StageType } from "../stage-type.ts";
import { CHANNELS_MAX, ports, widths } from "./decoder.ts";
import {
  bits,
  denseLayout,
  floatParameter,
  floatScratch,
  floatState,
  inletFields,
  inletLayout,
  normLayout,
  perceptronLayout,
  productCost,
} from "./layers.ts";
import { integer, startsOf, total, vectors } from "./options.ts";

export const LIMITS = { width: 1024, depth: 8, heads: 32, lags: 128, taps: 9, sites: 32 };
/** A head's features are pairs, in whole SIMD vectors. */
export const HEAD_STEP = 8;
/** The features of the context that a block's kernels are made from. */
export const CONTEXT_WIDTH = 8;
/** As in assembly/decoders/rpnt/records.ts. */
export const KEPT_MAX = 1e4;
export const SALIENCE_MAX = 16;

const site = z.strictObject({ channels: integer(1, CHANNELS_MAX), x: z.number(), y: z.number() });

const options = z
  .strictObject({
    ...widths,
    ...inletFields,
    sites: z.array(site).check(z.minLength(1), z.maxLength(LIMITS.sites)),
    width: vectors(LIMITS.width),
    heads: integer(1, LIMITS.heads),
    /** The blocks that attend through time, and then those that attend across sites. */
    depth: integer(1, LIMITS.depth),
    crossDepth: integer(0, LIMITS.depth),
    lags: integer(1, LIMITS.lags),
    /** Along each side of the kernel that scores are convolved with. */
    taps: integer(1, LIMITS.taps),
    /** Of the rotary frequencies for time. */
    rotaryBase: integer(2, 1e6),
    bits,
    /** Whether it gives each channel's rate over its mean, and not a target. */
    givesRates: z.boolean(),
  })
  .check(
    z.refine(({ width, heads }) => width % (HEAD_STEP * heads) === 0, { path: ["heads"] }),
    z.refine(({ sites, channels }) => total(sites.map((own) => own.channels)) === channels, {
      path: ["sites"],
    }),
  );
export type RpntOptions = z.infer<typeof options>;

/** The hidden features of a block's perceptron. */
export function feedWidthOf({ width }: Pick<RpntOptions, "width">): number {
  return 2 * width;
}

export const rpnt: StageType<RpntOptions> = {
  kind: 15,
  ports,
  shrinkHint: "use --bits 8, a smaller --width or --depth, or fewer --lags, sites or channels",
  codeKiB: 10,
  options,
  layout,
  cost(own) {
    const { channels, outputs, sites, width, depth, crossDepth, lags, heads, taps } = own;
    const row = productCost(own.bits) * width;
    const block = width * (8 * row + 300);
    const past = lags * (25 * width + heads * (150 + 8 * taps ** 2));
    const perSite = depth * (block + past) + crossDepth * block + row * (width + outputs);
    return { perBin: channels * (50 + row) + sites.length * perSite };
  },
};

function layout(own: RpntOptions): Layout {
  const { channels, outputs, sites, width, heads, lags, taps } = own;
  const [pairs, count] = [width / heads / 2, sites.length];
  const starts = startsOf(sites.map((one) => one.channels));
  const feed = perceptronLayout([width, feedWidthOf(own), width], "gelu", own.bits);
  const block = (): Layout => blockLayout(own, feed.hidden);
  return {
    inlet: inletLayout(channels, own),
    order: parameter("I16", [channels], [0, channels - 1]),
    sites: Numbered.from(sites, (one, at) => ({
      start: starts[at],
      embedding: denseLayout(one.channels, width, own.bits),
      turn: floatParameter(2, pairs),
    })),
    step: floatParameter(2, pairs),
    cursor: state("I32", [], [0, lags * taps - 1]),
    temporal: Numbered.from({ length: own.depth }, () => ({ block: block(), ...pastLayout(own) })),
    cross: Numbered.from({ length: own.crossDepth }, block),
    trunk: denseLayout(width, width, own.bits),
    readout: denseLayout(count * width, outputs, own.bits),
    givesRates: Number(own.givesRates),
    room: {
      heads,
      lags,
      taps,
      features: floatScratch(2, packed(Math.max(channels, outputs))),
      tokens: floatScratch(count, width),
      queries: floatScratch(count, width),
      keys: floatScratch(count, width),
      values: floatScratch(count, width),
      normed: floatScratch(width),
      mixed: floatScratch(width),
      context: floatScratch(CONTEXT_WIDTH),
      kernels: floatScratch(packed(heads * taps * taps)),
      kernel: floatScratch(packed(taps * taps)),
      shares: floatScratch(2, packed(Math.max(lags, count))),
    },
  };
}

/** `Block`. All share one perceptron's scratch. */
function blockLayout(own: RpntOptions, hidden: Layout[string]): Layout {
  const { width } = own;
  return {
    attentionNorm: normLayout(width),
    query: denseLayout(width, width, own.bits),
    key: denseLayout(width, width, own.bits),
    value: denseLayout(width, width, own.bits),
    merge: denseLayout(width, width, own.bits),
    feedNorm: normLayout(width),
    feed: { ...perceptronLayout([width, feedWidthOf(own), width], "gelu", own.bits), hidden },
  };
}

/** The rest of `Temporal`. */
function pastLayout({ sites, width, heads, lags, taps, bits: size }: RpntOptions): Layout {
  return {
    context: denseLayout(width, CONTEXT_WIDTH, size),
    salience: denseLayout(CONTEXT_WIDTH, 1, size),
    kernels: denseLayout(CONTEXT_WIDTH, heads * taps * taps, size),
    lagBias: floatParameter(heads, packed(lags)),
    rings: Numbered.from(sites, () => ({
      keys: floatState(KEPT_MAX, lags, width),
      values: floatState(KEPT_MAX, lags, width),
      contexts: floatState(KEPT_MAX, lags, CONTEXT_WIDTH),
      saliences: floatState(SALIENCE_MAX, lags),
      scores: floatState(KEPT_MAX, taps * heads, packed(lags) + 2 * (taps - 1)),
    })),
  };
}
