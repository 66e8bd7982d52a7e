// The same model as instructions.ts, for the stages that work on EEG.
import type { BandpowerOptions } from "../../model/stages/bandpower.ts";
import {
  CODE_WIDTH,
  type CodebrainOptions,
  type PatchOptions,
  type TokenizerOptions,
} from "../../model/stages/codebrain.ts";
import type { ConditionerOptions } from "../../model/stages/conditioner.ts";
import type { GopsaOptions } from "../../model/stages/gopsa.ts";
import { hopOf } from "../../model/stages/layers.ts";
import { packed } from "../../math/wasm.ts";
import { total } from "../../model/stages/options.ts";
import type { PsdnormOptions } from "../../model/stages/psdnorm.ts";
import { type UsleepOptions, inputsOf } from "../../model/stages/usleep.ts";

/** For one product of a dense layer, whose int8 weights must first be made floats. */
export const productOf = (bits: number): number => (bits === 8 ? 7 : 5);

/** For one channel of one section, and for one element of a sum of rows. */
const [SECTION, ELEMENT] = [60, 9];

/** For a sample, if it designs its filters once in `hop` of them. */
function normaliserOf(channels: number, taps: number, hop = hopOf(taps)): number {
  const design = ((taps + 1) / 2) * (14 * taps + 160);
  return packed(channels) * (40 + 11 * taps + design / hop);
}

/** For each level of usleep, when it runs. */
function levelsOf(own: UsleepOptions, hop?: number): number[] {
  return own.levels.map(({ width, reach, taps }, depth) => {
    const { above, joined } = inputsOf(own, depth);
    const layers = width * (productOf(own.bits) * (reach * above + joined) + 130);
    return layers + (taps ? normaliserOf(width, taps, hop) : 0);
  });
}

function spectraOf({ channels, binSamples, frequencies }: PatchOptions): number {
  return (
    frequencies * 2 * binSamples * (20 + 5 * packed(channels)) +
    12 * channels * (binSamples + frequencies)
  );
}

export const EEG_COSTS = {
  conditioner: ({ channels, sections }: ConditionerOptions) => ({
    perSample: 150 + packed(channels) * (35 + SECTION * sections),
  }),
  psdnorm: ({ channels, taps }: PsdnormOptions) => ({
    perSample: normaliserOf(channels, taps),
    worstSample: normaliserOf(channels, taps, 1),
  }),
  bandpower: ({ channels, bands, lags, classes }: BandpowerOptions) => ({
    perSample: bands * packed(channels) * (2 * SECTION + ELEMENT),
    perBin: bands * packed(channels) * (100 + 12 * lags + 5 * packed(classes)),
  }),
  usleep: (own: UsleepOptions) => ({
    perSample: total(levelsOf(own).map((work, depth) => work / 2 ** depth)),
    worstSample: total(levelsOf(own, 1)),
  }),
  // While it calibrates, it factors each matrix five times.
  gopsa: ({ channels, bands, size }: GopsaOptions) => ({
    perSample: bands * packed(channels) * (2 * SECTION + ELEMENT * size),
    perBin: bands * size ** 2 * (350 * packed(channels) + 1500),
  }),
  tokenizer: (own: TokenizerOptions) => {
    const { channels, binSamples, frequencies, width, codes, bits } = own;
    const products = width * (binSamples + frequencies) + 2 * CODE_WIDTH * (width + codes);
    return { perBin: spectraOf(own) + channels * (productOf(bits) * products + 40 * codes) };
  },
  codebrain: (own: CodebrainOptions) => {
    const { channels, lags, binSamples, frequencies, width, depth, bits } = own;
    const embedding = channels * width * productOf(bits) * (binSamples + frequencies + width);
    const block = width * (8 * width * productOf(bits) + ELEMENT * channels * lags + 300);
    return { perBin: spectraOf(own) + embedding + channels * lags * depth * block };
  },
};
