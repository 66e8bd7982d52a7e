// Designs the front end's fixed filters.
import { sumOf } from "../../math/statistics.ts";
import type { Section } from "../../model/stages/frontend.ts";

/** The edges of the pass band, in hertz. */
export type Band = readonly [low: number, high: number];

const NOTCH_WIDTH_HZ = 8;
const Q15 = 2 ** 15;

/** Butterworth, of second order, by the bilinear transform. */
export function highPass(hertz: number, sampleRate: number): Section {
  const warped = Math.tan((Math.PI * hertz) / sampleRate);
  const leading = 1 + Math.SQRT2 * warped + warped ** 2;
  return sectionOf((2 * Math.SQRT2 * warped) / leading, (4 * warped ** 2) / leading, false);
}

export function notch(hertz: number, sampleRate: number): Section {
  const radians = (2 * Math.PI) / sampleRate;
  return sectionOf(NOTCH_WIDTH_HZ * radians, 2 - 2 * Math.cos(hertz * radians), true);
}

/** The product of the two gains sets the frequency, so the second makes up for the first's rounding. */
function sectionOf(bandGain: number, product: number, isNotch: boolean): Section {
  const bandGainQ15 = Math.round(bandGain * Q15);
  return { bandGainQ15, lowGainQ15: Math.round((product * Q15 * Q15) / bandGainQ15), isNotch };
}

/** A section's gain well above its frequency. */
export function passGain({ bandGainQ15 }: Section): number {
  return 1 / (1 - bandGainQ15 / Q15 / 2);
}

/** The samples that the low-pass delays by. */
export function lowPassDelay(sampleRate: number): number {
  return sampleRate > 32_000 ? 6 : 4;
}

/** A sinc under a Hann window, whose gain is 1 at low frequencies and a half at its edge. */
export function lowPass(hertz: number, sampleRate: number): Float64Array {
  const delay = lowPassDelay(sampleRate);
  const taps = Float64Array.from({ length: 2 * delay + 1 }, (_, tap) => {
    const angle = (2 * Math.PI * hertz * (tap - delay)) / sampleRate;
    const window = Math.cos((Math.PI * (tap - delay)) / (2 * delay + 2)) ** 2;
    return window * (angle === 0 ? 1 : Math.sin(angle) / angle);
  });
  const sum = sumOf(taps);
  return taps.map((tap) => tap / sum);
}
