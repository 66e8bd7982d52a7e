import * as z from "zod/mini";
import { packed } from "../../math/wasm.ts";
import { type Layout, Numbered } from "../layout.ts";
import type { StageType } from "../stage-type.ts";
import { LAGS_MAX, ports, widths } from "./decoder.ts";
import {
  bits,
  denseLayout,
  floatParameter,
  floatScratch,
  floatState,
  inletFields,
  inletLayout,
  perceptronLayout,
  productCost,
} from "./layers.ts";
import { integer } from "./options.ts";

export const WIDTH_MAX = 128;
export const DEPTH_MAX = 8;
export const LATENTS_MAX = 4096;
/** As in assembly/decoders/fda/conditioner.ts. */
const FEATURE_MAX = 1e4;

/** A whole number of SIMD vectors. */
const packs = (most: number): z.ZodMiniInt => integer(4, most).check(z.multipleOf(4));

const options = z
  .strictObject({
    ...widths,
    ...inletFields,
    lags: integer(1, LAGS_MAX),
    /** Of a token. */
    width: packs(WIDTH_MAX),
    /** The blocks of attention, and the hidden layer of each one's perceptron. */
    depth: integer(0, DEPTH_MAX),
    heads: integer(1, WIDTH_MAX / 4),
    hidden: packs(8 * WIDTH_MAX),
    /** The mixtures of tokens that each token attends to. With 0 it attends to every token. */
    summaries: integer(0, 64),
    latents: packs(LATENTS_MAX),
    fieldWidth: packs(LATENTS_MAX),
    fieldDepth: integer(1, DEPTH_MAX),
    bits,
  })
  .check(z.refine(({ width, heads }) => width % (4 * heads) === 0, { path: ["heads"] }));
export type FdaOptions = z.infer<typeof options>;

export const fda: StageType<FdaOptions> = {
  kind: 14,
  ports,
  shrinkHint: "use a smaller --width, fewer --lags or fewer channels",
  codeKiB: 8,
  options,
  layout: (own) => ({
    inlet: inletLayout(own.channels, own),
    conditioner: conditionerLayout(own),
    field: fieldLayout(own),
    readout: denseLayout(own.latents, own.outputs, 32),
    features: floatScratch(packed(own.channels)),
    condition: floatScratch(own.width),
    latent: floatScratch(own.latents),
    scores: floatScratch(packed(own.outputs)),
  }),
  cost(own) {
    const { channels, width, fieldWidth } = own;
    const keys = own.summaries || channels;
    const block = 2 * width * (width + own.hidden + keys) + own.summaries * width;
    const field = own.fieldDepth * 2 * fieldWidth * (width + fieldWidth);
    const products = channels * (own.lags * width + own.depth * block) + field;
    return { perBin: (productCost(own.bits) + 1.6) * products };
  },
};

function conditionerLayout(own: FdaOptions): Layout {
  const { channels, lags, width, depth, hidden, summaries } = own;
  const keys = depth > 0 ? summaries || channels : 0;
  // The blocks run one after another, so they share their scratch.
  const { hidden: inner } = perceptronLayout([width, hidden, width], "relu", own.bits);
  return {
    windows: floatState(FEATURE_MAX, channels * lags),
    embedding: denseLayout(lags, width, own.bits),
    gains: floatParameter(channels, width),
    identities: floatParameter(channels, width),
    blocks: Numbered.from({ length: depth }, () => ({
      mixtures: summaries > 0 ? floatParameter(summaries, channels) : null,
      query: denseLayout(width, width, own.bits),
      key: denseLayout(width, width, own.bits),
      value: denseLayout(width, width, own.bits),
      merge: denseLayout(width, width, own.bits),
      perceptron: { ...perceptronLayout([width, hidden, width], "relu", own.bits), hidden: inner },
    })),
    tokens: floatScratch(channels, width),
    bench: {
      heads: own.heads,
      keys: floatScratch(width, packed(keys)),
      values: floatScratch(keys, width),
      shares: floatScratch(packed(keys)),
      first: floatScratch(width),
      second: floatScratch(width),
    },
  };
}

function fieldLayout({ width, latents, fieldWidth, fieldDepth, bits: size }: FdaOptions): Layout {
  const sizes = [fieldWidth, fieldWidth, fieldWidth];
  const { hidden } = perceptronLayout(sizes, "gelu", size);
  return {
    position: denseLayout(latents + 1, fieldWidth, size),
    entry: denseLayout(width, fieldWidth, size),
    blocks: Numbered.from({ length: fieldDepth }, () => ({
      scale: denseLayout(width, fieldWidth, size),
      shift: denseLayout(width, fieldWidth, size),
      perceptron: { ...perceptronLayout(sizes, "gelu", size), hidden },
    })),
    exit: denseLayout(fieldWidth, latents, size),
    stream: floatScratch(fieldWidth),
    steered: floatScratch(fieldWidth),
    scales: floatScratch(fieldWidth),
    shifts: floatScratch(fieldWidth),
  };
}
