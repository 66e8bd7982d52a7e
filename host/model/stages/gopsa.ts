import * as z from "zod/mini";
import { Numbered, counter, quietCounter, state } from "../layout.ts";
import {
  BANDS_MAX,
  ELEMENT_COST,
  SECTION_COST,
  biquadsLayout,
  framingFields,
  framingLayout,
  sumsOf,
  windowed,
} from "./eeg.ts";
import { KEPT_MAX, floatParameter, floatScratch, floatState } from "./layers.ts";
import { packed } from "../../math/wasm.ts";
import { integer } from "./options.ts";
import type { StageType } from "../stage-type.ts";

export const GOPSA_CHANNELS_MAX = 64;

const options = z
  .strictObject({
    ...framingFields,
    bands: integer(1, BANDS_MAX),
    /** The channels in a covariance. After an average reference the last says nothing more. */
    size: integer(1, GOPSA_CHANNELS_MAX),
  })
  .check(z.refine(({ size, channels }) => size <= channels, { path: ["size"] }));
export type GopsaOptions = z.infer<typeof options>;

export const gopsa: StageType<GopsaOptions> = {
  kind: 23,
  learns: true,
  learnsFromMean: true,
  shrinkHint: "use fewer --bands or channels, or a wider --bin",
  codeKiB: 8,
  options,
  ...windowed<GopsaOptions>(() => 1),
  layout(own) {
    const row = packed(own.channels);
    const square = [own.size, row];
    return {
      framing: framingLayout(own),
      bank: biquadsLayout(own.channels, 2 * own.bands),
      bands: Numbered.from({ length: own.bands }, () => ({
        sums: sumsOf(own, own.size * row),
        weights: floatParameter(...square),
        mean: floatState(KEPT_MAX, ...square),
        transport: floatState(KEPT_MAX, ...square),
        covariance: floatScratch(...square),
      })),
      gain: floatParameter(),
      intercept: floatParameter(),
      seen: state("I32", [], [0, 2 ** 14]),
      plain: floatState(KEPT_MAX),
      alpha: state("F32", [], [0, 1]),
      unreached: quietCounter(),
      eigen: {
        columns: floatScratch(...square),
        values: floatScratch(row),
        images: floatScratch(row),
        factors: floatScratch(row),
        capped: counter(),
      },
      work: floatScratch(...square),
      spare: floatScratch(...square),
      root: floatScratch(...square),
      row: floatScratch(row),
    };
  },
  // While it calibrates, it factors each matrix five times.
  cost: ({ channels, bands, size }) => ({
    perSample: bands * packed(channels) * (2 * SECTION_COST + ELEMENT_COST * size),
    perBin: bands * size ** 2 * (350 * packed(channels) + 1500),
  }),
  diagnose: ({ counters, outputs }) => [
    counters.unreached > outputs / 2 &&
      "no transport reaches that --mean, so the outputs stop short of it.",
  ],
};
