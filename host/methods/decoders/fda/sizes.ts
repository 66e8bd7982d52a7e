// The networks that a fit chooses among, from its options.
import { clamp } from "../../../math/statistics.ts";
import { packed } from "../../../math/wasm.ts";
import { InputError, checkInteger } from "../../../model/errors.ts";
import { type FdaOptions, LATENTS_MAX } from "../../../model/stages/fda.ts";
import { followQ24Of } from "../../networks/inlet.ts";
import { withPrecisions } from "../../networks/options.ts";
import { type Dataset, portsOf } from "../dataset.ts";
import type { Choices } from "./options.ts";

const HISTORY_SECONDS = 1;
const FOLLOW_SECONDS = 33;
const USUAL_LAGS = [2, 64] as const;
const FIELD_WIDTH_MAX = 256;
const BATCH = [8, 64] as const;
/** The floats that a batch's largest array should hold, and the most that it may. */
const BATCH_FLOATS = 2 ** 21;
const BATCH_FLOATS_MAX = 2 ** 23;

type Size = typeof DEVICE & { readonly lags?: number };

const DEVICE = {
  width: 16,
  depth: 1,
  heads: 2,
  /** A perceptron's hidden layer, over the width. */
  expansion: 1,
  summaries: 8,
  latents: 4,
  fieldWidth: 32,
  fieldDepth: 2,
  /** Without `lags`, a window spans this share of the usual history. */
  historyShare: 1,
};
const SMALLER: readonly Size[] = [
  { ...DEVICE, depth: 0 },
  { ...DEVICE, depth: 0, width: 8, fieldWidth: 16 },
  { ...DEVICE, depth: 0, width: 4, fieldWidth: 16, fieldDepth: 1, historyShare: 0.5 },
];
const PAPER: Size = {
  ...DEVICE,
  width: 32,
  depth: 2,
  heads: 8,
  expansion: 8,
  summaries: 0,
  latents: 32,
  fieldDepth: 5,
  lags: 5,
};

/** From the most accurate to the smallest. What the user gave stays as given in each. */
export function sizesToTry(dataset: Dataset, given: Choices): FdaOptions[] {
  checkSizes(given, dataset.output.names.length);
  const sizes = given.size === "paper" ? [PAPER] : [DEVICE, ...SMALLER];
  const candidates = withPrecisions(
    sizes.map((size) => optionsOf(dataset, given, size)),
    given,
  );
  if (BATCH[0] * floatsOf(candidates[0]) <= BATCH_FLOATS_MAX) return candidates;
  throw new InputError(
    `fda cannot train a network this large on ${candidates[0].channels} channels. ${given.size === "paper" ? "Leave out --size paper" : "Use a smaller --width or fewer --heads"}, or choose fewer channels with --columns.`,
  );
}

function optionsOf(dataset: Dataset, given: Choices, size: Size): Omit<FdaOptions, "bits"> {
  const { channels, outputs } = portsOf(dataset);
  const usualLags = clamp(HISTORY_SECONDS / dataset.input.binSeconds, ...USUAL_LAGS);
  const stride = 4 * (given.heads ?? 1);
  const width = given.width ?? stride * Math.ceil(size.width / stride);
  const latents = given.latents ?? Math.max(size.latents, packed(outputs));
  return {
    channels,
    outputs,
    takesRoot: false,
    followQ24: given.followMeans ? followQ24Of(dataset.input.binSeconds, FOLLOW_SECONDS) : 0,
    lags: given.lags ?? size.lags ?? Math.round(size.historyShare * usualLags),
    width,
    depth: given.depth ?? size.depth,
    heads: given.heads ?? (width % (4 * size.heads) === 0 ? size.heads : 1),
    hidden: size.expansion * width,
    summaries: size.summaries,
    latents,
    fieldWidth: Math.max(size.fieldWidth, Math.min(latents, FIELD_WIDTH_MAX)),
    fieldDepth: size.fieldDepth,
  };
}

function checkSizes({ width = 0, heads = 1, latents }: Choices, outputs: number): void {
  if (latents !== undefined) checkInteger("--latents", latents, packed(outputs), LATENTS_MAX);
  if (width % (4 * heads) !== 0) {
    throw new InputError(
      `--width takes a multiple of ${4 * heads}, which is 4 for each head, not ${width}.`,
    );
  }
}

/** Of the largest array that one bin passes through. */
function floatsOf({ channels, lags, width, depth, heads, hidden, summaries }: FdaOptions): number {
  const inBlock = depth > 0 ? Math.max(hidden, heads * (summaries || channels)) : 0;
  return channels * Math.max(lags, width, inBlock);
}

export function batchSizeOf(options: FdaOptions): number {
  return clamp(2 ** Math.floor(Math.log2(BATCH_FLOATS / floatsOf(options))), ...BATCH);
}
