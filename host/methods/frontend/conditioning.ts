// Chooses the front end's high-pass, notches, reference and gains.
import { listOf, plural } from "../../io/wording.ts";
import type { Signal } from "../../math/correlate.ts";
import { blocksOf } from "../../math/scans.ts";
import { clamp, dot, medianOf, noiseDeviation, quantile, spread } from "../../math/statistics.ts";
import { toUnit } from "../../math/vectors.ts";
import { InputError } from "../../model/errors.ts";
import type { Provenance } from "../../model/model.ts";
import { GAIN_BITS, LOW_GAIN_MAX_Q15 } from "../../model/stages/frontend.ts";
import type { Chosen } from "../options.ts";
import { burstsOf, findNoisy } from "./artifacts.ts";
import { type Traces, bandPass } from "./band-pass.ts";
import type { Excerpt } from "./excerpt.ts";
import { type Band, highPass, notch } from "./filters.ts";
import { findHum } from "./mains.ts";
import type { FRONTEND_OPTIONS } from "./options.ts";
import type { Conditioning } from "./stage.ts";

/** Interpolation between samples is accurate only well below half the rate, so the band ends by this share of it. */
const HIGH_SHARE_MAX = 0.375;
/** What concerns all channels together is judged on this many samples of theirs. */
export const GLANCE_SAMPLES = 2 ** 25;
/** A channel's typical step is scaled to at most this, and its largest usual one to at most this. */
const STEP_MAX = 96;
const SLEW_MAX = 4096;
/** A reference is used unasked from this many channels, if they have this share of noise in common. */
const REFERENCE_CHANNELS_MIN = 16;
const COMMON_SHARE_MIN = 0.2;
const COMPARED_CHANNELS = 32;
const TYPICAL_RATIO_MAX = 2.5;

export type FrontendChoices = Chosen<typeof FRONTEND_OPTIONS>;

export interface Conditioned {
  readonly conditioning: Conditioning;
  readonly band: Band;
  /** What was chosen, for people to read. */
  readonly settings: Provenance;
  /** The channels that carry a signal. */
  readonly live: readonly number[];
  /** The start of the excerpt on those channels, conditioned. */
  readonly glance: Signal;
  /** And as it was. */
  readonly rawGlance: Signal;
  /** Whether it often has bursts of noise that many channels share. */
  readonly hasCommonBursts: boolean;
  readonly warnings: readonly string[];
}

export async function condition(
  excerpt: Excerpt,
  choices: FrontendChoices,
  usual: Band,
): Promise<Conditioned> {
  const { sampleRate, noise, scale } = excerpt.input;
  const [low, high] = choices.band ?? usual;
  const band = [low, Math.min(high, Math.round(HIGH_SHARE_MAX * sampleRate))] as const;
  const live = [...noise.keys()].filter((channel) => noise[channel] > 0);
  if (choices.reference === "average" && live.length < 2) {
    throw new InputError(
      "--reference average would leave nothing of a single live channel. Leave it out.",
    );
  }
  const gainBits = noise.map((step, channel) => {
    const gain = Math.min(STEP_MAX / step, SLEW_MAX / excerpt.slews[channel]) / scale;
    return clamp(Math.floor(Math.log2(gain)), ...GAIN_BITS);
  });
  const look = (conditioning: Conditioning): Promise<Traces> =>
    bandPass(excerpt, conditioning, live, Math.floor(GLANCE_SAMPLES / live.length));

  const plain = { sampleRate, sections: [highPass(band[0], sampleRate)], referenced: [], gainBits };
  const { raw: rawGlance, filtered: first } = await look(plain);
  const notches = notchesFor(first, sampleRate, choices.notch);
  const typical = typicalRows(first, (row) => gainBits[live[row]]);
  const isWide = live.length >= REFERENCE_CHANNELS_MIN;
  const compared = spread(typical, COMPARED_CHANNELS).map((row) => first[row]);
  const bursts =
    isWide &&
    burstsOf(
      compared,
      compared.map((own) => findNoisy(own, sampleRate)),
    );
  const hasCommonBursts = Boolean(bursts && commonShare(bursts) >= COMMON_SHARE_MIN);
  const isReferenced = choices.reference
    ? choices.reference === "average"
    : hasCommonBursts || (isWide && commonShare(compared) >= COMMON_SHARE_MIN);
  const conditioning = {
    ...plain,
    sections: [...plain.sections, ...notches.map((hertz) => notch(hertz, sampleRate))],
    referenced: isReferenced ? typical.map((row) => live[row]) : [],
  };
  const glance = notches.length > 0 || isReferenced ? (await look(conditioning)).filtered : first;
  const dead = [...noise.keys()].filter((channel) => noise[channel] === 0).map(String);
  const warnings =
    dead.length > 0 ? [`no signal on ${plural(dead.length, "channel")}: ${listOf(dead)}.`] : [];
  const reference = conditioning.referenced.length > 0 ? "average" : "none";
  const settings = { band_hz: band, notches_hz: notches.length > 0 ? notches : "none", reference };
  return { conditioning, band, settings, live, glance, rawGlance, hasCommonBursts, warnings };
}

function notchesFor(
  signal: Signal,
  sampleRate: number,
  choice: FrontendChoices["notch"],
): number[] {
  if (choice === "none") return [];
  const found = findHum(signal, sampleRate, choice ? [choice] : [50, 60]).filter(
    (hertz) => notch(hertz, sampleRate).lowGainQ15 <= LOW_GAIN_MAX_Q15,
  );
  return [...new Set(choice ? [choice, 3 * choice, 5 * choice, ...found] : found)].sort(
    (one, other) => one - other,
  );
}

/** Those that are not far larger than most, as a sync pulse or a broken wire is. */
function typicalRows(signal: Signal, gainBitsOf: (row: number) => number): number[] {
  const sizes = signal.map(
    (samples, row) =>
      Math.sqrt(blocksOf(samples.subarray(0, 2 ** 17), 2 ** 17).energies[0]) / 2 ** gainBitsOf(row),
  );
  const usual = medianOf(sizes);
  return [...sizes.keys()].filter((row) => sizes[row] <= TYPICAL_RATIO_MAX * usual);
}

/**
 * The correlation that three quarters of the pairs of channels have. Neighbours on a dense probe share
 * spikes, which a reference would only spread to the rest. Clipping keeps artifacts out of it.
 */
function commonShare(signal: Signal): number {
  const clipped = signal.map((samples) => {
    const limit = 3 * noiseDeviation(samples);
    const values = new Float64Array(samples.subarray(0, 2 ** 15));
    for (let at = 0; at < values.length; at++) values[at] = clamp(values[at], -limit, limit);
    return toUnit(values);
  });
  const pairs = clipped.flatMap((one, at) => clipped.slice(0, at).map((other) => dot(one, other)));
  return quantile(Float64Array.from(pairs), 0.25);
}
