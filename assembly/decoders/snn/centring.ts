// Centres the counts on their running means, without making them dense.
//
// x − μ = (x − b) − (μ − b), where the baseline b is μ rounded. The first term is sparse. The second
// changes once a period, so its product with the weights is kept as one more column, the offset.
import { Matrix, Scalar, Vector, clear } from "../../core/arena";
import { Dither } from "../../core/dither";
import { Events, energyOfEvents } from "../../core/events";
import { clamp, clampWide, roundShift, saturate } from "../../core/fixed";
import { CountReader, readCounts } from "../counts";
import { MEAN_BITS, Monitor, isMuted } from "../monitor";
import { Exertion } from "../rest";
import { ACTIVITY_BITS, PERIOD, SPIKE_Q8 } from "./formats";
import { Synapses, transmit } from "./synapses";
import { SignalWatch, isLost, signatureOf, suspect, watchBin } from "./watch";

/** The offset column holds a quarter of W(μ − b), so that it reaches ±16 thresholds. */
const OFFSET_SHIFT = 2;
/** The input is at most 64 long, which bounds the currents. Its usual length is below 10. */
const ENERGY_MAX_Q16: i64 = (64 * 64) << 16;

@unmanaged
export class Centring {
  /** The share of the way that a mean moves in one period, divided by the period. */
  readonly meanRateQ24: i32;
  /** The energy of a period's mean activity beyond which the signal has jumped. */
  readonly jumpEnergyQ16: i32;
  /** The activity of the bias, which is always on. */
  readonly biasQ8: i32;
  readonly reader: CountReader;
  readonly watch: SignalWatch;
  readonly gainQ16: Vector<i32>;
  readonly meanQ15: Vector<i32>;
  /** Σ (x − b) over this period. */
  readonly sums: Vector<i32>;
  /** Bins since the means last moved. */
  readonly age: Scalar<u8>;
  /** Whether they did so after a jump. */
  readonly jumped: Scalar<u8>;
  readonly monitor: Monitor | null;
  /** In a decoder that notices rest: the means as they were before the user last paused. */
  readonly keptQ15: Vector<i32> | null;
}

/** After the channels' columns come the bias and the offset. */
export function biasColumn(centring: Centring): i32 {
  return centring.gainQ16.length;
}

export function offsetColumn(centring: Centring): i32 {
  return biasColumn(centring) + 1;
}

/** gain · (μ − b) for one channel, in Q8. A muted channel is at its mean, and gives no event. */
export function remainderOf(centring: Centring, channel: i32): i32 {
  if (isMuted(centring.monitor, channel)) return 0;
  const remainder =
    centring.meanQ15[channel] - (i32(centring.reader.baseline[channel]) << MEAN_BITS);
  const scaled = i64(remainder) * centring.gainQ16[channel];
  return clampWide(roundShift<i64>(scaled, MEAN_BITS + 16 - ACTIVITY_BITS), i16.MAX_VALUE);
}

/** Lists one bin's activity, bias and offset included. Returns its energy, without the offset. */
export function centre(
  activity: Events,
  centring: Centring,
  frames: Matrix<i16>,
  frame: i32,
  adapt: bool,
  exertion: Exertion,
): i64 {
  readCounts(
    activity,
    centring.reader,
    frames,
    frame,
    centring.monitor,
    exertion != Exertion.Moving || isLost(centring.watch),
  );
  const count = activity.count;
  let signature = 0;
  for (let event = 0; event < count; event++) {
    signature += signatureOf(activity.index(event), activity.value(event));
  }
  watchBin(centring.watch, signature);

  const isSummed = adapt && !isLost(centring.watch);
  for (let event = 0; event < count; event++) {
    const channel = activity.index(event);
    const excess = activity.value(event);
    if (isSummed) centring.sums[channel] += excess;
    const scaled = roundShift<i64>(i64(excess) * centring.gainQ16[channel], 16 - ACTIVITY_BITS);
    activity.setValue(event, clampWide(scaled, i16.MAX_VALUE));
  }
  activity.push(biasColumn(centring), centring.biasQ8);
  let energy = energyOfEvents(activity);
  if (energy > ENERGY_MAX_Q16) {
    centring.reader.clipped.add(1);
    suspect(centring.watch);
    energy = shorten(activity);
  }
  activity.push(offsetColumn(centring), -SPIKE_Q8 << OFFSET_SHIFT);
  return energy;
}

/** Halves the activity until it is short enough, which takes 8 rounds at most. Returns its energy. */
export function shorten(activity: Events): i64 {
  let energy = energyOfEvents(activity);
  while (energy > ENERGY_MAX_Q16) {
    for (let event = 0; event < activity.count; event++) {
      activity.setValue(event, activity.value(event) / 2);
    }
    energy = energyOfEvents(activity);
  }
  return energy;
}

/** Gives the offset the activity at which learning keeps it equal to W(μ − b): (x − b) · (μ − b). */
export function prepareOffset(activity: Events, centring: Centring): void {
  const channels = activity.count - 2;
  let product: i64 = 0;
  for (let event = 0; event < channels; event++) {
    product += i64(activity.value(event) * remainderOf(centring, activity.index(event)));
  }
  const value = roundShift<i64>(product, ACTIVITY_BITS + OFFSET_SHIFT);
  activity.setValue(channels + 1, clampWide(value, i16.MAX_VALUE));
}

export function isPeriodEnding(centring: Centring): bool {
  return centring.age.value == PERIOD - 1;
}

/** Whether this bin has muted a channel or brought one back, so that the offset is out of date. */
export function hasMuteChanged(centring: Centring): bool {
  const monitor = centring.monitor;
  return monitor != null && monitor.hasChanged.value != 0;
}

/** Counts one bin. At the end of a period it moves the means, and tells so. */
export function followMeans(centring: Centring, exertion: Exertion): bool {
  const age = i32(centring.age.value) + 1;
  centring.age.value = age == PERIOD ? 0 : u8(age);
  if (age < PERIOD) return false;

  // After a jump that no behaviour explains, such as an amplifier saturating or recovering, the
  // means go all the way at once. Creeping there would blind the network for minutes. They do so
  // again after the next period, which is the first that lies wholly after the jump.
  const isJump = hasJumped(centring);
  const isSudden = isJump || centring.jumped.value != 0;
  centring.jumped.value = u8(isJump);
  const rateQ24 = isSudden ? (1 << 24) / PERIOD : centring.meanRateQ24;
  const kept = centring.keptQ15;
  for (let channel = 0; channel < centring.sums.length; channel++) {
    const step = roundShift<i64>(driftOf(centring, channel) * rateQ24, 24);
    let mean = centring.meanQ15[channel] + i32(step);
    if (kept && exertion == Exertion.Resting && !isSudden) mean = kept[channel];
    else if (kept && (exertion == Exertion.Moving || isSudden)) kept[channel] = mean;
    mean = clamp(mean, 0, i32(i16.MAX_VALUE) << MEAN_BITS);
    centring.meanQ15[channel] = mean;
    const baseline = i16(roundShift<i32>(mean, MEAN_BITS));
    centring.watch.signature.value -= signatureOf(
      channel,
      i32(baseline) - centring.reader.baseline[channel],
    );
    centring.reader.baseline[channel] = baseline;
  }
  clear(centring.sums);
  return true;
}

/** Σ (x − μ) over the period, in Q15. */
function driftOf(centring: Centring, channel: i32): i64 {
  if (isMuted(centring.monitor, channel)) return 0;
  const total = centring.sums[channel] + i32(centring.reader.baseline[channel]) * PERIOD;
  return (i64(total) << MEAN_BITS) - i64(centring.meanQ15[channel]) * PERIOD;
}

/** Σ gain · (x − μ) over the period, in Q8. */
export function periodActivityOf(centring: Centring, channel: i32): i32 {
  const drift = driftOf(centring, channel) * centring.gainQ16[channel];
  return clampWide(drift >> (MEAN_BITS + 16 - ACTIVITY_BITS), 1 << 24);
}

function hasJumped(centring: Centring): bool {
  let energy: i64 = 0;
  for (let channel = 0; channel < centring.sums.length; channel++) {
    const activity = i64(periodActivityOf(centring, channel));
    energy += activity * activity;
  }
  return energy > i64(centring.jumpEnergyQ16) * PERIOD * PERIOD;
}

/** Computes the offset column afresh. It uses the synapses' activity and the layer's current. */
export function refreshOffset(
  synapses: Synapses,
  centring: Centring,
  current: Vector<i32>,
  dither: Dither,
): void {
  const activity = synapses.activity;
  const offset = offsetColumn(centring);
  activity.count = 0;
  for (let channel = 0; channel < centring.gainQ16.length; channel++) {
    const remainder = remainderOf(centring, channel);
    if (remainder != 0) activity.push(channel, remainder);
  }
  shorten(activity);
  // Listed with no activity, so that its traces catch up before it is overwritten.
  activity.push(offset, 0);
  clear(current);
  transmit(current, synapses, dither);
  for (let cell = 0; cell < current.length; cell++) {
    const weight = roundShift<i32>(current[cell], ACTIVITY_BITS + OFFSET_SHIFT);
    synapses.weights.set(cell, offset, i16(saturate(weight)));
  }
}
