// Designs the sections that assembly/core/biquads.ts runs, and the front end that is made of them.
import { keptShareOf } from "../../io/eeg/size.ts";
import { InputError } from "../../model/errors.ts";
import { type Stage, createStage } from "../../model/model.ts";
import { GAP } from "../../model/ports.ts";
import type { EegContext } from "./options.ts";

/** b₀, b₁, b₂, a₁ and a₂. */
type Section = readonly number[];
export type Band = readonly [lowHz: number, highHz: number];

const NOTCH_WIDTH_HZ = 2;
/** Of the rate: nothing above this is filtered for. */
const TOP_SHARE = 0.48;
/** Delta, theta, alpha, beta and gamma. */
const USUAL_BANDS: readonly Band[] = [
  [1, 4],
  [4, 8],
  [8, 13],
  [13, 30],
  [30, 45],
];

/** `gain` takes a level to the size of the usual signal. Both kinds of mains are notched by default, as models travel. */
export function conditionerOf(
  channels: number,
  sampleRate: number,
  gain: number,
  { notch, reference }: Pick<EegContext, "notch" | "reference">,
): Stage {
  if (reference === "average" && channels < 2)
    throw new InputError("--reference average needs two channels or more. Leave it out.");
  const mains = notch === undefined ? [50, 60] : notch === "none" ? [] : [notch];
  const sections = [
    [gain, 0, 0, -keptShareOf(sampleRate), 0],
    ...mains
      .filter((hertz) => hertz <= TOP_SHARE * sampleRate)
      .map((hertz) => notchAt(hertz, sampleRate)),
  ];
  const options = { channels, sections: sections.length, isReferenced: reference === "average" };
  return createStage(
    { method: "conditioner", options },
    { "biquads.coefficients": sections.flat(), last: new Int16Array(channels).fill(GAP) },
  );
}

function notchAt(hertz: number, sampleRate: number): Section {
  const gain = 1 / (1 + Math.tan((Math.PI * NOTCH_WIDTH_HZ) / sampleRate));
  const middle = -2 * gain * Math.cos((2 * Math.PI * hertz) / sampleRate);
  return [gain, middle, gain, middle, 2 * gain - 1];
}

/** Some bands, less what the rate has no room for. */
export function bandsUnder(sampleRate: number, bands = USUAL_BANDS): Band[] {
  return bands
    .map(([low, high]): Band => [low, Math.min(high, TOP_SHARE * sampleRate)])
    .filter(([low, high]) => high >= low + 1);
}

/** Those that the user gave, once checked, or else the usual ones. */
export function bandsOf(sampleRate: number, given?: readonly (readonly number[])[]): Band[] {
  if (!given) return bandsUnder(sampleRate);
  const isSound = ([low, high]: readonly number[]): boolean =>
    low >= 0.1 && high >= low + 0.1 && high <= TOP_SHARE * sampleRate;
  if (given.every(isSound)) return given.map(([low, high]) => [low, high]);
  throw new InputError(
    `--bands takes bands from 0.1 to ${TOP_SHARE * sampleRate} Hz at this rate, like 8-13,13-30, not ${given.map((band) => band.join("-")).join()}.`,
  );
}

export function formatBands(bands: readonly Band[]): string {
  return bands.map((band) => band.join("-")).join();
}

/** For each band, the two sections of a Butterworth band-pass of fourth order, by the bilinear transform. */
export function bankOf(bands: readonly Band[], sampleRate: number): number[] {
  return bands.flatMap((band) => {
    const [low, high] = band.map((hertz) => Math.tan((Math.PI * hertz) / sampleRate));
    const [width, square] = [high - low, low * high];
    // The low-pass pole p = (−1 + i) / √2 becomes s = (pw ± √((pw)² − 4 low high)) / 2.
    const size = Math.hypot(4 * square, width ** 2);
    const root = [-Math.sqrt((size - 4 * square) / 2), Math.sqrt((size + 4 * square) / 2)];
    return [1, -1].flatMap((sign) => {
      const real = (-width * Math.SQRT1_2 + sign * root[0]) / 2;
      const modulus = real ** 2 + ((width * Math.SQRT1_2 + sign * root[1]) / 2) ** 2;
      const leading = 1 - 2 * real + modulus;
      return [width, 0, -width, 2 * (modulus - 1), 1 + 2 * real + modulus].map(
        (term) => term / leading,
      );
    });
  });
}
