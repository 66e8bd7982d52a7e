// The network's sizes: from the options, a base model, and the budget.
import { clamp } from "../../../math/statistics.ts";
import { InputError } from "../../../model/errors.ts";
import { HEAD_STEP, type RpntOptions } from "../../../model/stages/rpnt.ts";
import { chooseNetwork, withPrecisions } from "../../networks/options.ts";
import { type Dataset, portsOf } from "../dataset.ts";
import { inletOptionsOf } from "./corpus.ts";
import type { Context } from "./options.ts";
import { type Montage, placesOf } from "./sites.ts";

const SIZED = ["width", "depth", "heads", "lags", "taps"] as const;
type Sizes = Pick<RpntOptions, (typeof SIZED)[number] | "crossDepth" | "rotaryBase">;

const WINDOW_SECONDS = 0.75;
const USUAL_LAGS = [4, 32] as const;
/** From the most accurate to the smallest. */
const DEVICE_SIZES = [
  { width: 48, depth: 2 },
  { width: 32, depth: 2 },
  { width: 32, depth: 1 },
  { width: 16, depth: 1 },
  { width: 8, depth: 1 },
];
const USUAL_HEADS = 4;
const PAPER = {
  width: 512,
  depth: 4,
  heads: 16,
  lags: 50,
  taps: 9,
  crossDepth: 2,
  rotaryBase: 1e4,
};
const PAPER_WITH_SITES = { ...PAPER, width: 384, heads: 12 };

export function chooseShape(
  dataset: Dataset,
  montage: Montage,
  context: Context,
  base: RpntOptions | undefined,
): RpntOptions {
  if (base) checkAgainst(base, context);
  const places = placesOf(montage.length, context.places);
  const { channels, outputs } = portsOf(dataset);
  const common = {
    channels,
    outputs: outputs || channels,
    ...inletOptionsOf(dataset.input),
    sites: montage.map(({ length }, site) => ({ channels: length, ...places[site] })),
    givesRates: outputs === 0,
  };
  const choices = base ? [base] : sizesToTry(dataset.input.binSeconds, montage.length, context);
  const sizes = choices.map(({ width, depth, heads, lags, taps, rotaryBase }) => ({
    ...common,
    ...{ width, depth, heads, lags, taps, rotaryBase },
  }));
  const crossDepth = montage.length > 1 ? choices[0].crossDepth || 1 : 0;
  const candidates = withPrecisions(sizes, context).map((own) => ({ ...own, crossDepth }));
  return chooseNetwork("rpnt", candidates, dataset.input.binSeconds, context);
}

function sizesToTry(binSeconds: number, sites: number, context: Context): Sizes[] {
  const lags = clamp(Math.round(WINDOW_SECONDS / binSeconds), ...USUAL_LAGS);
  const common = { heads: USUAL_HEADS, lags, taps: 2, crossDepth: 1, rotaryBase: 100 };
  const usual: Sizes[] =
    context.size === "paper"
      ? [sites > 1 ? PAPER_WITH_SITES : PAPER]
      : DEVICE_SIZES.map((size) => ({ ...size, ...common }));
  const { heads } = context;
  return usual.map((sizes) => {
    const unit = HEAD_STEP * (heads ?? 1);
    const width = context.width ?? unit * Math.ceil(sizes.width / unit);
    if (width % unit !== 0) {
      throw new InputError(
        `--width must be a multiple of ${unit}, ${HEAD_STEP} for each of the --heads, not ${width}. Try ${unit * Math.ceil(width / unit)}.`,
      );
    }
    return {
      ...sizes,
      width,
      heads: heads ?? mostHeads(width, sizes.heads),
      depth: context.depth ?? sizes.depth,
      lags: context.lags ?? sizes.lags,
      taps: context.taps ?? sizes.taps,
    };
  });
}

function mostHeads(width: number, most: number): number {
  return width % (HEAD_STEP * most) === 0 ? most : mostHeads(width, most - 1);
}

function checkAgainst(base: RpntOptions, context: Context): void {
  if (context.size)
    throw new InputError("A model keeps the sizes of its --base. Leave out --size.");
  const name = SIZED.find((own) => (context[own] ?? base[own]) !== base[own]);
  if (name === undefined) return;
  throw new InputError(
    `A model keeps the sizes of its --base, which has --${name} ${base[name]}. Leave out --${name}.`,
  );
}
