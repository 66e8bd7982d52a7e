// A normaliser's tables and statistics, as a stage before a decoder and as a layer inside one.
import { meanRow } from "../../math/ridge.ts";
import { clamp } from "../../math/statistics.ts";
import type { Stage } from "../../model/model.ts";
import { SPAN_MAX, hopOf } from "../../model/stages/layers.ts";
import { MODE_ADAPT } from "../../runtime/machine.ts";
import { withTensors } from "../networks/weights.ts";
import { USUAL_TIMESCALE_SECONDS } from "./options.ts";
import { probe } from "./probe.ts";
import type { Session } from "./study.ts";

/** As in assembly/layers/normaliser.ts. */
export const GAIN_MAX = 32;
const POWER_FLOOR = 1e-12;
/** While it follows, the spectrum that it starts from counts for this much signal. */
const PRIOR_SECONDS = 10;
const STATISTICS = ["seen", "means", "powers", "filters"];

/** Where a normaliser is: its stage's index, and its tensors' prefix. */
export interface Site {
  readonly stage: number;
  readonly prefix: string;
}

/** For each frequency, the cosine and then the sine under a periodic Hann window with a norm of 1. */
export function analysisOf(taps: number): number[][] {
  const window = Array.from({ length: taps }, (_, at) =>
    taps === 1 ? 1 : Math.sin((Math.PI * at) / taps) ** 2,
  );
  const norm = Math.hypot(...window);
  return Array.from({ length: taps + 1 }, (_, part) =>
    window.map(
      (weight, at) =>
        (weight / norm) * (part % 2 ? Math.sin : Math.cos)((2 * Math.PI * (part >> 1) * at) / taps),
    ),
  );
}

/** The inverse DFT of an even spectrum, for each tap from the centre outwards. */
export function synthesisOf(taps: number): number[][] {
  const indices = Array.from({ length: (taps + 1) / 2 }, (_, at) => at);
  return indices.map((tap) =>
    indices.map((bin) => ((bin ? 2 : 1) * Math.cos((2 * Math.PI * bin * tap) / taps)) / taps),
  );
}

export function tablesOf(prefix: string, taps: number): Record<string, number[]> {
  return {
    [`${prefix}.analysis`]: analysisOf(taps).flat(),
    [`${prefix}.synthesis`]: synthesisOf(taps).flat(),
  };
}

/** In the order in which the signal meets them. */
export function sitesOf(stages: readonly Stage[]): Site[] {
  return stages.flatMap(({ tensors }, stage) =>
    Object.keys(tensors)
      .filter((name) => name.endsWith("normaliser.span"))
      .sort()
      .map((name) => ({ stage, prefix: name.replace(/\.span$/, "") })),
  );
}

export function valuesAt(stages: readonly Stage[], site: Site, name: string): Float64Array {
  const { data } = stages[site.stage].tensors[`${site.prefix}.${name}`];
  return Float64Array.from(data as Float32Array);
}

export function withValues(
  stages: readonly Stage[],
  { stage, prefix }: Site,
  values: Readonly<Record<string, ArrayLike<number>>>,
): Stage[] {
  return stages.map((own, at) => (at === stage ? withTensors(own, values, `${prefix}.`) : own));
}

/** Has the kernel average over all of some recordings, and then fixes it. Nothing else in the stages changes. */
export async function calibrated(
  stages: readonly Stage[],
  site: Site,
  recordings: readonly Int16Array[],
): Promise<Stage[]> {
  let current = withValues(stages, site, { seen: [0], span: [SPAN_MAX] });
  for (const levels of recordings) {
    const last = await probe(current.slice(0, site.stage + 1), levels, MODE_ADAPT);
    const found = STATISTICS.map((name) => [name, valuesAt([last], { ...site, stage: 0 }, name)]);
    current = withValues(current, site, Object.fromEntries(found));
  }
  return withValues(current, site, { span: [0] });
}

/** ln √R, where √R is the mean of some spectra's roots. */
export function referenceOf(spectra: readonly Float64Array[]): Float64Array {
  const roots = spectra.map((powers) => powers.map((power) => Math.sqrt(power + POWER_FLOOR)));
  return meanRow(roots).map(Math.log);
}

/** The `seen` and `span` of a normaliser that follows frames at some rate. */
export function following(
  taps: number,
  frameRate: number,
  timescale = USUAL_TIMESCALE_SECONDS,
): Record<"seen" | "span", number[]> {
  const [seen, span] = [Math.min(PRIOR_SECONDS, timescale), timescale].map((seconds) => [
    clamp(Math.round((seconds * frameRate) / hopOf(taps)), 1, SPAN_MAX),
  ]);
  return { seen, span };
}

/** For any normaliser that is calibrated on a person. */
export function erasureWarnings(people: readonly (readonly Session[])[]): string[] {
  const statesOf = (own: readonly Session[]): number =>
    new Set(own.flatMap(({ eeg }) => eeg.marks.map(({ label, outcome }) => outcome ?? label))).size;
  const counts = people.map(statesOf).filter((count) => count > 0);
  if (counts.length === 0 || counts.some((count) => count > 1)) return [];
  return [
    "each person has only one label, so giving all people one spectrum erases much of it. Name each one's files alike up to an underscore, give a person column with --labels, or do not normalise.",
  ];
}
