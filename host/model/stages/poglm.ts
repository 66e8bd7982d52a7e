import * as z from "zod/mini";
import { packed } from "../../math/wasm.ts";
import { type Layout, counter, parameter } from "../layout.ts";
import type { StageType } from "../stage-type.ts";
import { ports } from "./decoder.ts";
import {
  KEPT_MAX,
  bits,
  denseLayout,
  floatParameter,
  floatScratch,
  floatState,
  productCost,
} from "./layers.ts";
import { integer } from "./options.ts";

/** Its weights and its fit both grow with the square of the channels. */
export const POGLM_CHANNELS_MAX = 1024;
export const POGLM_LATENTS_MAX = 64;
export const POGLM_LAGS_MAX = 32;

/** What the hidden units' posterior looks at: past counts, those and its own past, or past and future counts. */
export const SCHEMES = ["forward", "forward-self", "forward-backward"] as const;
export type Scheme = (typeof SCHEMES)[number];

/** The first outputs. The hidden units' activity follows, and then each channel's next rate. */
export const SURPRISE_NAMES = ["surprise", "surprise_score"] as const;

const options = z.strictObject({
  channels: integer(1, POGLM_CHANNELS_MAX),
  latents: integer(0, POGLM_LATENTS_MAX),
  lags: integer(1, POGLM_LAGS_MAX),
  scheme: z.enum(SCHEMES),
  bits,
  /** The share of the way that the surprise score's averages move towards each bin. */
  followQ24: integer(1, 2 ** 24),
});
export type PoglmOptions = z.infer<typeof options>;

/** The bins by which the hidden units' activity is late. No other output is. */
export function hiddenDelayOf({ scheme, lags }: PoglmOptions): number {
  return scheme === "forward-backward" ? lags : 0;
}

function hiddenLayout(own: PoglmOptions): Layout {
  const { channels, latents, lags, scheme, bits: size } = own;
  const row = packed(latents);
  return {
    count: latents,
    incoming: denseLayout(channels, latents, size),
    lateral: denseLayout(latents, latents, size),
    outgoing: denseLayout(latents, channels, size),
    expected: floatState(KEPT_MAX, lags, row),
    past: denseLayout(channels, latents, size),
    future: scheme === "forward-backward" ? denseLayout(channels, latents, size) : null,
    self: scheme === "forward-self" ? denseLayout(latents, latents, size) : null,
    drives: floatState(KEPT_MAX, hiddenDelayOf(own) + 2, row),
    inferred: scheme === "forward-self" ? floatState(KEPT_MAX, lags, row) : null,
    rows: floatScratch(3, packed(Math.max(channels, latents))),
  };
}

function layout(own: PoglmOptions): Layout {
  const { channels, latents, lags, followQ24 } = own;
  const row = packed(channels);
  return {
    ceiling: parameter("I16", [channels], [0, 32767]),
    clipped: counter(),
    gains: floatParameter(row),
    offsets: floatParameter(row),
    basis: floatParameter(lags),
    history: floatState(KEPT_MAX, lags, row),
    coupling: denseLayout(channels, channels, own.bits),
    hidden: latents > 0 ? hiddenLayout(own) : null,
    surprise: {
      scales: floatParameter(row),
      gains: floatParameter(SURPRISE_NAMES.length),
      followQ24,
      rates: floatState(KEPT_MAX, row),
      meanCounts: floatState(KEPT_MAX, row),
      meanRates: floatState(KEPT_MAX, row),
      rows: floatScratch(2, row),
    },
    rows: floatScratch(3, row),
    scores: floatScratch(SURPRISE_NAMES.length + packed(latents) + row),
  };
}

export const poglm: StageType<PoglmOptions> = {
  kind: 18,
  ports: ({ channels, latents }) =>
    ports({ channels, outputs: SURPRISE_NAMES.length + latents + channels }),
  shrinkHint: "use --bits 8, fewer --latents or fewer channels",
  surpriseOutput: SURPRISE_NAMES[1],
  codeKiB: 6,
  options,
  layout,
  cost: ({ channels, latents, lags, bits: size }) => ({
    perBin: channels * (600 + 20 * lags + productCost(size) * (channels + 4 * latents)),
  }),
};
