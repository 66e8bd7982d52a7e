// The two stages of CodeBrain, which each read the signal: its tokenizer, and its encoder with a classifier.
import * as z from "zod/mini";
import { packed } from "../../math/wasm.ts";
import { type Layout, Numbered, parameter } from "../layout.ts";
import type { StageType } from "../stage-type.ts";
import {
  ELEMENT_COST,
  classes,
  classifierLayout,
  framingFields,
  framingLayout,
  windowed,
} from "./eeg.ts";
import {
  KEPT_MAX,
  bits,
  denseLayout,
  floatParameter,
  floatScratch,
  floatState,
  perceptronLayout,
  productCost,
} from "./layers.ts";
import { integer } from "./options.ts";

export const CODEBRAIN_LIMITS = { width: 256, depth: 8, codes: 4096, patches: 1024, samples: 2048 };
/** The length of a code. */
export const CODE_WIDTH = 16;
/** The steps in each piece of SGConv's kernel. */
export const PIECE_STEPS = 8;
/** As in assembly/eeg/codebrain/patches.ts. */
const PATCH_MAX = 8;

const patchFields = {
  ...framingFields,
  binSamples: integer(4, CODEBRAIN_LIMITS.samples),
  frequencies: integer(1, CODEBRAIN_LIMITS.samples / 2),
  width: integer(4, CODEBRAIN_LIMITS.width).check(z.multipleOf(4)),
  bits,
};
export type PatchOptions = z.infer<z.ZodMiniObject<typeof patchFields>>;

const isBelowHalf = z.refine<PatchOptions>((own) => 2 * own.frequencies <= own.binSamples, {
  path: ["frequencies"],
});

function patchesLayout(own: PatchOptions): Layout {
  const row = packed(own.channels);
  return {
    framing: framingLayout(own),
    waves: floatParameter(3, own.binSamples),
    offsets: floatParameter(own.frequencies),
    samples: floatState(PATCH_MAX, own.binSamples, row),
    spectra: floatScratch(own.frequencies, row),
    row: floatScratch(row),
    line: floatScratch(own.binSamples),
  };
}

function spectraCost({ channels, binSamples, frequencies }: PatchOptions): number {
  return (
    frequencies * 2 * binSamples * (20 + 5 * packed(channels)) +
    12 * channels * (binSamples + frequencies)
  );
}

const tokenizerOptions = z
  .strictObject({
    ...patchFields,
    lags: z.literal(1),
    codes: integer(4, CODEBRAIN_LIMITS.codes).check(z.multipleOf(4)),
  })
  .check(isBelowHalf);
export type TokenizerOptions = z.infer<typeof tokenizerOptions>;

export const tokenizer: StageType<TokenizerOptions> = {
  kind: 24,
  shrinkHint: "use --bits 8, a smaller --width, or fewer --codes",
  codeKiB: 6,
  options: tokenizerOptions,
  ...windowed<TokenizerOptions>((own) => 2 * own.channels),
  layout(own) {
    const branch = (inputs: number): Layout => ({
      encoder: perceptronLayout([inputs, own.width, CODE_WIDTH], "relu", own.bits),
      codebook: denseLayout(CODE_WIDTH, own.codes, own.bits),
    });
    return {
      patches: patchesLayout(own),
      time: branch(own.binSamples),
      frequency: branch(own.frequencies),
      embedding: floatScratch(CODE_WIDTH),
      products: floatScratch(own.codes),
    };
  },
  cost(own) {
    const { channels, binSamples, frequencies, width, codes } = own;
    const products = width * (binSamples + frequencies) + 2 * CODE_WIDTH * (width + codes);
    return {
      perBin: spectraCost(own) + channels * (productCost(own.bits) * products + 40 * codes),
    };
  },
};

const options = z
  .strictObject({ ...patchFields, depth: integer(0, CODEBRAIN_LIMITS.depth), classes })
  .check(
    isBelowHalf,
    z.refine(({ channels, lags }) => channels * lags <= CODEBRAIN_LIMITS.patches, {
      path: ["lags"],
    }),
  );
export type CodebrainOptions = z.infer<typeof options>;

/** Of the kernel in one direction. The first two span a step's distance, and each later one twice the last. */
export function piecesOf({ channels, lags }: CodebrainOptions): number {
  return 1 + Math.max(Math.ceil(Math.log2((channels * lags) / PIECE_STEPS)), 0);
}

export const codebrain: StageType<CodebrainOptions> = {
  kind: 25,
  shrinkHint: "use --bits 8, a smaller --width, --depth or --window, or fewer channels",
  codeKiB: 9,
  options,
  ...windowed<CodebrainOptions>((own) => own.classes),
  layout(own) {
    const { channels, lags, width } = own;
    const [patches, steps] = [channels * lags, 2 * PIECE_STEPS * piecesOf(own)];
    const dense = (size = width): Layout => denseLayout(size, size, own.bits);
    return {
      patches: patchesLayout(own),
      time: perceptronLayout([own.binSamples, width, width], "relu", own.bits),
      frequency: denseLayout(own.frequencies, width, own.bits),
      channels: floatParameter(channels, width),
      places: floatParameter(lags, width),
      embedded: floatState(KEPT_MAX, patches, width),
      blocks: Numbered.from({ length: own.depth }, () => ({
        kernel: floatParameter(steps, width),
        query: dense(),
        key: dense(),
        value: dense(),
        gates: dense(2 * width),
        merge: dense(),
      })),
      bench: {
        steps: parameter("U8", [2 * patches - 1], [0, steps - 1]),
        normed: floatScratch(patches, width),
        keys: floatScratch(lags, width),
        values: floatScratch(lags, width),
        shares: floatScratch(4),
        joined: floatScratch(2 * width),
        gated: floatScratch(2 * width),
      },
      encoded: floatScratch(patches, width),
      classifier: classifierLayout(channels * width, own.classes, own.bits),
    };
  },
  cost(own) {
    const { channels, lags, binSamples, frequencies, width, depth } = own;
    const product = productCost(own.bits);
    const embedding = channels * width * product * (binSamples + frequencies + width);
    const block = width * (8 * width * product + ELEMENT_COST * channels * lags + 300);
    return { perBin: spectraCost(own) + embedding + channels * lags * depth * block };
  },
};
