// Recursive filtering of interleaved samples. Channels go four to a vector, and the rest one by one.
// A level is a sample with eight fractional bits. Products wrap at 32 bits alike in both builds.
import { Matrix, Place, Vector } from "./arena";
import { clamp } from "./fixed";
import { sumOfLanes } from "./lanes";

export const FRACTION_BITS = 8;
const FRACTION_HALF = 1 << (FRACTION_BITS - 1);
const GAIN_SHIFT = 15 - FRACTION_BITS;

/** How many channels the vector loops take. */
function vectored(channels: i32): i32 {
  return ASC_FEATURE_SIMD ? channels & ~3 : 0;
}

/**
 * Turns some frames into levels. A sample at either end of the i16 range is replaced by the one
 * before it, kept in `held`. Marks in `moved` the channels that changed, and counts the replacements.
 */
export function holdAtRails(
  levels: Matrix<i32>,
  samples: Matrix<i16>,
  first: i32,
  frames: i32,
  held: Vector<i32>,
  moved: Vector<i32>,
): i32 {
  const channels = held.length;
  const wide = vectored(channels);
  let railed = 0;
  if (ASC_FEATURE_SIMD && wide > 0) {
    const limit = i32x4.splat(i16.MAX_VALUE - 1);
    let counts = i32x4.splat(0);
    const lasts = held.data;
    const changes = moved.data;
    const bytes = usize(wide) << 2;
    for (let frame = 0; frame < frames; frame++) {
      const source = samples.address(first + frame);
      const target = levels.address(frame);
      let at: usize = 0;
      do {
        const sample = v128.load16x4_s(source + (at >> 1));
        const last = v128.load(lasts + at);
        const isRailed = i32x4.gt_s(i32x4.max_s(sample, v128.not(sample)), limit);
        const value = v128.bitselect(last, sample, isRailed);
        counts = i32x4.sub(counts, isRailed);
        v128.store(changes + at, v128.or(v128.load(changes + at), v128.xor(value, last)));
        v128.store(lasts + at, value);
        v128.store(target + at, i32x4.shl(value, FRACTION_BITS));
      } while ((at += 16) < bytes);
    }
    railed = sumOfLanes(counts);
  }
  for (let channel = wide; channel < channels; channel++) {
    const sourceStep = samples.columnBytes;
    const targetStep = levels.columnBytes;
    const end = levels.at(channel, frames);
    let source = samples.at(channel, first);
    let target = levels.at(channel, 0);
    const before = held[channel];
    let last = before;
    let changes = moved[channel];
    do {
      const sample = i32(load<i16>(source));
      if (u32(sample + i16.MAX_VALUE) < u32(2 * i16.MAX_VALUE)) last = sample;
      else railed++;
      // This marks the same bits as comparing each sample with the one before.
      changes |= last ^ before;
      store<i32>(target, last << FRACTION_BITS);
      source += sourceStep;
    } while ((target += targetStep) < end);
    held[channel] = last;
    moved[channel] = changes;
  }
  return railed;
}

/**
 * A state-variable filter of second order:
 *   low += lowGain · band;  high = x − low − band;  band += bandGain · high.
 * It gives `high`, or for a notch `high + low`. Only what enters an integrator is rounded to whole
 * samples, so rounding adds far less noise than the converter did, even at 50 Hz in 50 kHz.
 */
@unmanaged
export class Section {
  readonly bandGainQ15: i32;
  readonly lowGainQ15: i32;
  /** −1 for a notch and 0 for a high-pass. */
  readonly lowMask: i32;
  readonly low: Vector<i32>;
  readonly band: Vector<i32>;
}

/** Filters the first frames in place. */
export function filterLevels(levels: Matrix<i32>, frames: i32, section: Section): void {
  const channels = section.low.length;
  const wide = vectored(channels);
  if (ASC_FEATURE_SIMD && wide > 0) filterLanes(levels, frames, wide, section);
  for (let channel = wide; channel < channels; channel++) {
    if (section.lowMask == 0) filterChannel(levels, frames, channel, section, 0);
    else filterChannel(levels, frames, channel, section, -1);
  }
}

/** Each call has a constant mask, so that a compiler can drop it from the loop. */
function filterChannel(
  levels: Matrix<i32>,
  frames: i32,
  channel: i32,
  section: Section,
  lowMask: i32,
): void {
  const bandGain = section.bandGainQ15;
  const lowGain = section.lowGainQ15;
  const step = levels.columnBytes;
  const end = levels.at(channel, frames);
  let level = levels.at(channel, 0);
  let low = section.low[channel];
  let band = section.band[channel];
  do {
    low += timesGain(band, lowGain);
    const high = load<i32>(level) - low - band;
    band += timesGain(high, bandGain);
    store<i32>(level, high + (low & lowMask));
  } while ((level += step) < end);
  section.low[channel] = low;
  section.band[channel] = band;
}

function timesGain(level: i32, gainQ15: i32): i32 {
  return (((level + FRACTION_HALF) >> FRACTION_BITS) * gainQ15) >> GAIN_SHIFT;
}

function lanesTimesGain(levels: v128, half: v128, gainQ15: v128): v128 {
  const whole = i32x4.shr_s(i32x4.add(levels, half), FRACTION_BITS);
  return i32x4.shr_s(i32x4.mul(whole, gainQ15), GAIN_SHIFT);
}

/** Frame by frame, so that one channel's multiplications hide the latency of another's. */
function filterLanes(levels: Matrix<i32>, frames: i32, channels: i32, section: Section): void {
  const bandGain = i32x4.splat(section.bandGainQ15);
  const lowGain = i32x4.splat(section.lowGainQ15);
  const lowMask = i32x4.splat(section.lowMask);
  const half = i32x4.splat(FRACTION_HALF);
  const lows = section.low.data;
  const bands = section.band.data;
  const bytes = usize(channels) << 2;
  for (let frame = 0; frame < frames; frame++) {
    const values = levels.address(frame);
    let at: usize = 0;
    do {
      const band = v128.load(bands + at);
      const low = i32x4.add(v128.load(lows + at), lanesTimesGain(band, half, lowGain));
      const high = i32x4.sub(i32x4.sub(v128.load(values + at), low), band);
      v128.store(lows + at, low);
      v128.store(bands + at, i32x4.add(band, lanesTimesGain(high, half, bandGain)));
      v128.store(values + at, i32x4.add(high, v128.and(low, lowMask)));
    } while ((at += 16) < bytes);
  }
}

/** Levels lose this many bits in a sum over channels, so that 4,096 of them fit an i32 unless all swing by over full scale. */
const SUM_SHIFT = 5;

/** Subtracts from every channel of a frame the mean of those whose mask is −1. */
export function subtractMean(
  levels: Matrix<i32>,
  frame: i32,
  masks: Vector<i32>,
  inverseCountQ24: i32,
): void {
  const channels = masks.length;
  const wide = vectored(channels);
  let sum = 0;
  if (ASC_FEATURE_SIMD) {
    let sums = i32x4.splat(0);
    for (let channel = 0; channel < wide; channel += 4) {
      const values = i32x4.shr_s(v128.load(levels.at(channel, frame)), SUM_SHIFT);
      sums = i32x4.add(sums, v128.and(values, v128.load(masks.at(channel))));
    }
    sum = sumOfLanes(sums);
  }
  for (let channel = wide; channel < channels; channel++) {
    sum += (levels.get(channel, frame) >> SUM_SHIFT) & masks[channel];
  }

  const mean = i32((i64(sum) * inverseCountQ24) >> (24 - SUM_SHIFT));
  if (ASC_FEATURE_SIMD) {
    for (let channel = 0; channel < wide; channel += 4) {
      const place = levels.at(channel, frame);
      v128.store(place, i32x4.sub(v128.load(place), i32x4.splat(mean)));
    }
  }
  for (let channel = wide; channel < channels; channel++) {
    levels.set(channel, frame, levels.get(channel, frame) - mean);
  }
}

/** Writes one channel's levels over 2^shift as a run of i16. Returns how many were held to ±limit. */
export function gatherChannel(
  target: Place,
  levels: Matrix<i32>,
  channel: i32,
  frames: i32,
  shift: i32,
  limit: i32,
): i32 {
  const half = (1 << shift) >> 1;
  const step = levels.columnBytes;
  const end = target + (usize(frames) << 1);
  let source = levels.at(channel, 0);
  let saturated = 0;
  if (ASC_FEATURE_SIMD) {
    const halves = i32x4.splat(half);
    const most = i32x4.splat(limit);
    const least = i32x4.splat(-limit);
    for (; target + 16 <= end; target += 16, source += 8 * step) {
      const early = i32x4.shr_s(i32x4.add(fourApart(source, step), halves), shift);
      const late = i32x4.shr_s(i32x4.add(fourApart(source + 4 * step, step), halves), shift);
      const isOver = i32x4.gt_s(i32x4.max_s(early, late), most);
      // Artifacts are rare, so they are left to the loop below.
      if (v128.any_true(v128.or(isOver, i32x4.lt_s(i32x4.min_s(early, late), least)))) break;
      v128.store(target, i16x8.narrow_i32x4_s(early, late));
    }
    if (target == end) return 0;
  }
  do {
    let value = (load<i32>(source) + half) >> shift;
    if (u32(value + limit) > u32(2 * limit)) {
      value = clamp(value, -limit, limit);
      saturated++;
    }
    store<i16>(target, value);
    source += step;
  } while ((target += 2) < end);
  return saturated;
}

function fourApart(source: usize, step: usize): v128 {
  const first = v128.load_lane<i32>(source + step, v128.load32_zero(source), 1);
  return v128.load_lane<i32>(
    source + 3 * step,
    v128.load_lane<i32>(source + 2 * step, first, 2),
    3,
  );
}
