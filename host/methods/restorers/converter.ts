// What the samples say about the converter that made them: its step, and whether it clipped.
import { mean, medianOf, rounded, sumOf } from "../../math/statistics.ts";
import { InputError } from "../../model/errors.ts";
import type { Stretches } from "./stretches.ts";

/** How far a gap between two values may be from whole steps, as when centres were rounded to integers. */
const GAP_TOLERANCE = 0.1;
/** Channels whose steps are this near have the same. */
const SAME_STEP = 0.02;
/** The mean of exp(2πi · value / step) is this long at least, over values that lie on a grid. */
const CONCENTRATION_MIN = 0.7;
/**
 * An end bin has clipped only if it holds this many samples, and this many times those of the bin
 * beside it. A round peak that stays within the bin cannot reach 1 + √2 times.
 */
const CLIPPED_MIN = 20;
const PILE_RATIO = 2.5;
const BINS_MIN = 4;

/** The values that a channel takes, in order, and how often. */
export interface Tally {
  readonly values: readonly number[];
  readonly counts: readonly number[];
}

export function tallyOf(samples: Float32Array): Tally {
  const counts = new Map<number, number>();
  for (let at = 0, end = 0; at < samples.length; at = end) {
    while (samples[end] === samples[at]) end++;
    counts.set(samples[at], (counts.get(samples[at]) ?? 0) + end - at);
  }
  const values = [...counts.keys()].sort((one, other) => one - other);
  return { values, counts: values.map((value) => counts.get(value) ?? 0) };
}

/** Each channel's, in the recording's units. A channel that never moves has the usual one. */
export function stepsOf({ name }: Stretches, tallies: readonly Tally[], given?: number): number[] {
  if (tallies.every(({ values }) => values.length < 2)) {
    throw new InputError(
      `${name}: every channel is constant or missing, so there is nothing to restore. Check the recording.`,
    );
  }
  if (given !== undefined) {
    const off = tallies.findIndex((tally) => !isOnGrid(tally, given));
    if (off < 0) return tallies.map(() => given);
    throw new InputError(
      `${name}: the values of channel ${off} are not whole steps of ${given} apart. Give the converter's step in the recording's units, or leave --converter-step out.`,
    );
  }
  const steps = tallies.map(stepOf);
  const off = steps.findIndex((step) => Number.isNaN(step));
  if (off >= 0) {
    throw new InputError(
      `${name}: the values of channel ${off} do not lie at even steps, and a restorer takes what a coarse converter gave. Give the samples before any filter or resampling, or give --converter-step.`,
    );
  }
  const usual = medianOf(steps.filter((step) => step > 0));
  return steps.map((step) => (step === 0 || Math.abs(step / usual - 1) < SAME_STEP ? usual : step));
}

/** 0 for a constant channel, and NaN for one whose values lie on no grid. */
function stepOf({ values }: Tally): number {
  const gaps = values.slice(1).map((value, at) => value - values[at]);
  if (gaps.length === 0) return 0;
  const least = gaps.reduce((one, other) => Math.min(one, other));
  const singles = gaps.filter((gap) => gap < 1.5 * least);
  // Among values that fall anywhere, hardly any gap is near the least.
  if (singles.length < gaps.length / 20) return NaN;
  const step = mean(singles);
  const isWhole = (gap: number): boolean =>
    Math.abs(gap / step - Math.round(gap / step)) <= GAP_TOLERANCE;
  return gaps.every(isWhole) ? rounded(step, 6) : NaN;
}

/** Refuses samples that another converter gave, since their bins are not the ones that a model keeps to. */
export function checkSteps({ name, channels }: Stretches, steps: readonly number[]): void {
  const off = channels.findIndex((samples, at) => !isOnGrid(tallyOf(samples), steps[at]));
  if (off < 0) return;
  throw new InputError(
    `${name}: the values of channel ${off} are not whole steps of ${rounded(steps[off], 6)} apart, as they were where the model was fitted. Give --scale if only the units differ, or fit it again.`,
  );
}

function isOnGrid({ values }: Tally, step: number): boolean {
  if (values.length < 2) return true;
  const [re, im] = [Math.cos, Math.sin].map((part) =>
    values.reduce((sum, value) => sum + part((2 * Math.PI * (value - values[0])) / step), 0),
  );
  const span = values[values.length - 1] - values[0];
  return Math.hypot(re, im) >= CONCENTRATION_MIN * values.length && span > step / 2;
}

export function tallyMedian({ values, counts }: Tally): number {
  let left = sumOf(counts) / 2;
  return values[counts.findIndex((count) => (left -= count) <= 0)];
}

/** The lowest value and the highest, where samples pile up in them. */
export function pilesOf({ values, counts }: Tally): [number | undefined, number | undefined] {
  const pile = (end: number, beside: number): number | undefined =>
    values.length >= BINS_MIN &&
    counts[end] >= CLIPPED_MIN &&
    counts[end] > PILE_RATIO * counts[beside]
      ? values[end]
      : undefined;
  return [pile(0, 1), pile(values.length - 1, values.length - 2)];
}
