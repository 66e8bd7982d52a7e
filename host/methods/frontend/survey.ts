// What a sprinkling of samples says about each channel, in the recording's units.
import type { Voltage } from "../../io/voltage/voltage.ts";
import { mean, medianOf, quantile } from "../../math/statistics.ts";
import { InputError } from "../../model/errors.ts";
import type { Samples } from "../../model/samples.ts";

/** Each channel is surveyed at about this many samples. */
const SURVEY_SAMPLES = 8192;
const STRETCH_STEPS = 256;
/** The mean size of a standard normal variable, with the largest tenth left out. */
const TRIMMED_MEAN = 0.657;

export interface Piece {
  readonly voltage: Voltage;
  readonly from: number;
  readonly until: number;
}

export interface Survey {
  readonly is16Bit: boolean;
  readonly isUnsigned: boolean;
  readonly medians: readonly number[];
  /** The SD of the step from one sample to the next. It is 0 for a dead channel. */
  readonly noise: readonly number[];
  /** The largest usual step. */
  readonly slews: readonly number[];
  /** The largest usual distance from the median. */
  readonly ranges: readonly number[];
}

/** It holds about `valuesMax` samples at most, of all channels together. */
export async function survey(pieces: readonly Piece[], valuesMax = Infinity): Promise<Survey> {
  const { channels } = pieces[0].voltage;
  const stride = Math.ceil(lengthOf(pieces) / Math.min(SURVEY_SAMPLES, valuesMax / channels)) | 1;
  const values = Array.from({ length: channels }, (): number[] => []);
  const steps = Array.from({ length: channels }, (): number[] => []);
  const types = new Set<Samples["constructor"]>();
  let frame = 1;
  for (const { voltage, from, until } of pieces) {
    for await (const block of voltage.blocks(from, until)) {
      types.add(block.constructor);
      for (; frame * channels < block.length; frame += stride) {
        for (let channel = 0, at = frame * channels; channel < channels; channel++, at++) {
          const step = Math.abs(block[at] - block[at - channels]);
          if (!Number.isFinite(step)) continue;
          values[channel].push(block[at]);
          steps[channel].push(step);
        }
      }
      frame = Math.max(frame - block.length / channels, 1);
    }
  }

  const medians = values.map(medianOf);
  const slews = steps.map((list) => quantile(Float64Array.from(list), 0.9995));
  const ranges = values.map((list, channel) => {
    const distances = Float64Array.from(list).map((value) => Math.abs(value - medians[channel]));
    return Math.max(quantile(distances, 0.98), slews[channel]);
  });
  return {
    is16Bit: [...types].every((type) => type === Int16Array || type === Uint16Array),
    isUnsigned: types.has(Uint16Array),
    medians,
    noise: steps.map(typicalStep),
    slews,
    ranges,
  };
}

/** The median over stretches, of which the flat ones have no say. */
function typicalStep(steps: readonly number[]): number {
  const sizes = new Float64Array(Math.ceil(steps.length / STRETCH_STEPS)).map((_, index) => {
    const stretch = Float64Array.from(
      steps.slice(index * STRETCH_STEPS, (index + 1) * STRETCH_STEPS),
    );
    return mean(stretch.sort().subarray(0, Math.ceil(0.9 * stretch.length))) / TRIMMED_MEAN;
  });
  return medianOf(sizes.filter((size) => size > 0));
}

/** The factor by which noise differs from other noise, on most of the channels that have both. */
export function noiseRatio(noise: readonly number[], other: readonly number[]): number {
  const ratios = Float64Array.from(other, (step, channel) => noise[channel] / step);
  return medianOf(ratios.filter((ratio) => ratio > 0 && ratio < Infinity)) || 1;
}

/** Up to `seconds` of a recording, in `count` pieces from its start to its end. */
export function piecesAlong(voltage: Voltage, seconds: number, count: number): Piece[] {
  const size = Math.floor((seconds * voltage.sampleRate) / count);
  if (count * size >= voltage.length) return [{ voltage, from: 0, until: voltage.length }];
  return Array.from({ length: count }, (_, index) => {
    const from = Math.floor((index * (voltage.length - size)) / Math.max(count - 1, 1));
    return { voltage, from, until: from + size };
  });
}

export function lengthOf(pieces: readonly Piece[]): number {
  return pieces.reduce((sum, { from, until }) => sum + until - from, 0);
}

/** Refuses a stream. `task` names what was asked for. */
export function checkLengths(recordings: readonly Voltage[], task: string): void {
  const stream = recordings.find(({ length }) => length === Infinity);
  if (!stream) return;
  throw new InputError(
    `${stream.name}: ${task} needs to know its signal's length. Give a file, or use voltageOf.`,
  );
}

/** Refuses recordings that differ in their channels or rate. */
export function checkSameLayout(recordings: readonly Voltage[]): void {
  const [{ sampleRate, channels, name }] = recordings;
  const odd = recordings.find((own) => own.channels !== channels || own.sampleRate !== sampleRate);
  if (!odd) return;
  throw new InputError(
    `${odd.name}: it has ${odd.channels} channels at ${odd.sampleRate} Hz, but ${name} has ${channels} at ${sampleRate} Hz. Fit them apart.`,
  );
}
