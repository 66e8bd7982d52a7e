// Finds the pauses in a recording from its timestamps.
import { rounded } from "../../math/statistics.ts";
import { type Blocks, type Segment, type Signal, UNBROKEN } from "./holdings.ts";

/** Timestamps are compared this far apart, and one by one only where time has slipped. */
const STRIDE = 4096;
/** In sample periods. Less is jitter. */
const SLIP_MIN = 1.5;
/** A clock may run this much off its nominal rate. */
const RATE_ERROR = 2e-4;
/** In samples, over the whole recording. */
const STRAY_MAX = 2;
const STEPS_JUDGED = 10_000;

/** Reads some timestamps. */
export type Stamps = (from: number, until: number) => ArrayLike<number>;
export type Clock = Pick<Signal, "sampleRate" | "segments" | "times">;

/** Of stamps in seconds that each stand for `frames` samples. */
export function findSegments(
  count: number,
  frames: number,
  rate: number,
  read: Stamps,
  stride = STRIDE,
): Segment[] {
  const at = (index: number): number => read(index, index + 1)[0];
  const slipOf = (seconds: number, stamps: number): number =>
    Math.abs(seconds * rate - stamps * frames) - RATE_ERROR * stamps * frames;
  const segments = [{ sample: 0, seconds: (count > 0 && at(0)) || 0 }];
  for (let first = 0, before = segments[0].seconds; first < count - 1; first += stride) {
    const last = Math.min(first + stride, count - 1);
    const slip = slipOf(-before + (before = at(last)), last - first);
    if (!(slip > SLIP_MIN)) continue;
    // Stamps that come late and then catch up have not slipped for good.
    const stamps = read(first, last + 1);
    const jitter = jitterOf(stamps, frames / rate) * rate;
    for (let index = 1; index < stamps.length; index++) {
      if (
        slipOf(stamps[index] - stamps[index - 1], 1) > Math.max(SLIP_MIN, 3 * jitter) &&
        Number.isFinite(stamps[index])
      )
        segments.push({ sample: (first + index) * frames, seconds: stamps[index] });
    }
  }
  return segments;
}

/** By how much a step is too short, at the 99th percentile. A pause only makes one too long. */
function jitterOf(stamps: ArrayLike<number>, period: number): number {
  const steps = stepsOf(stamps);
  return steps.length < 100 ? 0 : Math.max(period - steps[Math.floor(steps.length / 100)], 0);
}

function stepsOf(stamps: ArrayLike<number>): Float64Array {
  return new Float64Array(Math.max(stamps.length - 1, 0))
    .map((_, at) => stamps[at + 1] - stamps[at])
    .sort();
}

/** The rate and the pauses behind a time for each sample. */
export function clockOfTimes(length: number, read: Stamps): Clock {
  const times: Blocks = function* (from, until) {
    for (let first = from; first < until; first += 16 * STRIDE)
      yield Float64Array.from(read(first, Math.min(first + 16 * STRIDE, until)));
  };
  const steps = stepsOf(length > 0 ? read(0, Math.min(length, STEPS_JUDGED)) : []);
  const long = steps[Math.floor(0.9 * steps.length)];
  const usual = steps.filter((step) => step > -long && step < 10 * long);
  const rough = usual.length / usual.reduce((sum, step) => sum + step, 0);
  if (!(rough > 0 && rough < Infinity)) return { sampleRate: undefined, segments: UNBROKEN, times };

  const segments = findSegments(length, 1, rough, read);
  const ends = [...segments.slice(1).map(({ sample }) => sample), length];
  const seconds = segments.reduce(
    (sum, segment, index) => sum + read(ends[index] - 1, ends[index])[0] - segment.seconds,
    0,
  );
  const mean = (length - segments.length) / seconds;
  // Other tools report the median step, so that stands unless it would stray from the stamps.
  const median = 2 / (steps[(steps.length - 1) >> 1] + steps[steps.length >> 1]);
  const rate = Math.abs(median / mean - 1) * length < STRAY_MAX ? median : mean;
  const sampleRate = rounded(rate > 0 && rate < Infinity ? rate : rough, 10);
  return { sampleRate, segments, times };
}

/** With each sample number times `factor`, and `zero` taken from each time. By default the first sample is at time 0. */
export function rebased(
  segments: readonly Segment[],
  zero = segments[0].seconds,
  factor = 1,
): Segment[] {
  return segments.map(({ sample, seconds }) => ({
    sample: sample * factor,
    seconds: seconds - zero,
  }));
}

/** Those of the samples from `start` up to `end`, counted from `start`. */
export function sliceSegments(
  segments: readonly Segment[],
  rate: number,
  start: number,
  end: number,
): Segment[] {
  const later = segments.filter(({ sample }) => sample > start && sample < end);
  return [
    { sample: 0, seconds: clockOfSegments(segments, rate)(start) },
    ...later.map(({ sample, seconds }) => ({ sample: sample - start, seconds })),
  ];
}

/** Gives the time of any stored sample. */
export function clockOfSegments(
  segments: readonly Segment[],
  rate: number,
): (sample: number) => number {
  let place = 0;
  return (sample) => {
    while (place > 0 && segments[place].sample > sample) place--;
    while (segments[place + 1]?.sample <= sample) place++;
    return segments[place].seconds + (sample - segments[place].sample) / rate;
  };
}
