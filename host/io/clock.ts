import { InputError } from "../model/errors.ts";
import type { Recording } from "./recording.ts";

type Clock = Pick<Recording, "binSeconds" | "times">;

/** How far two bin widths may differ and count as one, as a fraction. */
const WIDTH_TOLERANCE = 0.01;

/** Covers the rounding of a time multiplied by a rate: 0.07 × 30000 is 2100.0000000000005. */
const SLACK_SAMPLES = 1e-6;

/** The first sample at or after a time. */
export function firstSampleAt(seconds: number, sampleRate: number): number {
  return Math.max(Math.ceil(seconds * sampleRate - SLACK_SAMPLES), 0);
}

export function isSameWidth(seconds: number, expectedSeconds: number): boolean {
  return Math.abs(seconds - expectedSeconds) <= WIDTH_TOLERANCE * expectedSeconds;
}

/** Joins what a file says about its time with the width that the user gave. */
export function clockOf(name: string, length: number, own: Partial<Clock>, given?: number): Clock {
  if (given !== undefined && !(given > 0 && Number.isFinite(given))) {
    throw new InputError(`${name}: bins cannot be ${given} s wide. Give a width like --bin 50ms.`);
  }
  const binSeconds = own.binSeconds ?? given;
  if (binSeconds === undefined) return { binSeconds, times: undefined };
  if (given !== undefined && !isSameWidth(given, binSeconds)) {
    throw new InputError(
      `${name}: its bins are ${binSeconds} s wide, but --bin says ${given} s. Leave --bin out, or correct the file.`,
    );
  }
  const times = own.times ?? new Float64Array(length).map((_, bin) => bin * binSeconds);
  return { binSeconds, times };
}

/** The bin width behind increasing times, as the shortest decimal that their noise allows. */
export function widthOf(times: Float64Array): number | undefined {
  if (times.length < 2) return undefined;
  const steps = times.subarray(1).map((time, bin) => time - times[bin]);
  const median = steps.slice().sort()[(steps.length - 1) >> 1];
  // Coarse rounding stretches a step by up to a half, while a dropped bin doubles it.
  const regular = steps.filter((step) => step >= median / 1.75 && step <= median * 1.75);
  const mean = regular.reduce((sum, step) => sum + step, 0) / regular.length;

  // Within an unbroken run the errors of neighbouring steps cancel, leaving those of its two ends.
  const runs = steps.length - regular.length + 1;
  const noise = regular.reduce((most, step) => Math.max(most, Math.abs(step - mean)), 0);
  const slack = Math.min((2 * noise * runs) / regular.length, (WIDTH_TOLERANCE / 2) * mean);
  for (let digits = 1; digits < 9; digits++) {
    const rounded = Number(mean.toPrecision(digits));
    if (Math.abs(rounded - mean) <= slack) return rounded;
  }
  return Number(mean.toPrecision(9));
}
