import * as z from "zod/mini";
import { packed } from "../../math/wasm.ts";
import { type Layout, Numbered, state } from "../layout.ts";
import type { StageType } from "../stage-type.ts";
import {
  SAMPLE_MAX,
  classes,
  classifierLayout,
  framingFields,
  framingLayout,
  sumsOf,
  windowed,
} from "./eeg.ts";
import {
  KEPT_MAX,
  bits,
  denseLayout,
  diagnoseNormalisers,
  floatScratch,
  floatState,
  normaliserCost,
  normaliserLayout,
  oddTaps,
  productCost,
} from "./layers.ts";
import { integer, total } from "./options.ts";

export const USLEEP_DEPTH_MAX = 6;
const USLEEP_WIDTH_MAX = 256;

const level = z.strictObject({
  width: integer(4, USLEEP_WIDTH_MAX).check(z.multipleOf(4)),
  /** The frames that its convolution spans. */
  reach: integer(1, 16),
  /** Of its normaliser, if it has one. */
  taps: z.optional(oddTaps),
});

const options = z.strictObject({
  ...framingFields,
  levels: z.array(level).check(z.minLength(1), z.maxLength(USLEEP_DEPTH_MAX)),
  classes,
  bits,
});
export type UsleepOptions = z.infer<typeof options>;

/** What a level's convolution takes for each frame, and what its decoder takes. */
export function inputsOf(
  { channels, levels }: UsleepOptions,
  depth: number,
): { above: number; joined: number } {
  return {
    above: levels[depth - 1]?.width ?? packed(channels),
    joined: levels[depth].width + (levels[depth + 1]?.width ?? 0),
  };
}

function levelLayout(own: UsleepOptions, depth: number): Layout {
  const { width, reach, taps } = own.levels[depth];
  const { above, joined } = inputsOf(own, depth);
  return {
    history: floatState(KEPT_MAX, reach, above),
    encoder: denseLayout(reach * above, width, own.bits),
    normaliser: taps ? normaliserLayout(width, taps) : null,
    held: floatState(SAMPLE_MAX, width),
    isHeld: state("U8", [], [0, 1]),
    joined: floatState(SAMPLE_MAX, joined),
    decoder: denseLayout(joined, width, own.bits),
  };
}

export const usleep: StageType<UsleepOptions> = {
  kind: 22,
  shrinkHint: "use --bits 8, a smaller --width or --depth, or fewer channels",
  codeKiB: 8,
  options,
  ...windowed<UsleepOptions>((own) => own.classes),
  layout: (own) => ({
    framing: framingLayout(own),
    levels: Numbered.from(own.levels, (_, depth) => levelLayout(own, depth)),
    sums: sumsOf(own, own.levels[0].width),
    classifier: classifierLayout(own.levels[0].width, own.classes, 32),
    row: floatScratch(Math.max(...own.levels.map(({ width }) => width))),
  }),
  cost: (own) => ({
    perSample: total(levelCosts(own).map((work, depth) => work / 2 ** depth)),
    worstSample: total(levelCosts(own, 1)),
  }),
  diagnose: diagnoseNormalisers,
};

/** The instructions of each level, when it runs. */
function levelCosts(own: UsleepOptions, hop?: number): number[] {
  return own.levels.map(({ width, reach, taps }, depth) => {
    const { above, joined } = inputsOf(own, depth);
    const layers = width * (productCost(own.bits) * (reach * above + joined) + 130);
    return layers + (taps ? normaliserCost(width, taps, hop) : 0);
  });
}
