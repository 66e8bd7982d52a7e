// A unit's waveform as a signal: taking it out of others, and mending what follows from it once it changes.
import { Matrix, Place } from "../core/arena";
import { correlateRuns } from "../core/correlation";
import { clamp, clampWide } from "../core/fixed";
import { addInterpolated } from "../core/interpolation";
import { addScaledRun, energyOfRun } from "../core/lanes";
import { clearRun, copyAligned } from "../core/windows";
import { Group, MARGIN } from "./group";

/** Each recentring takes a waveform an eighth of the way. */
const RECENTRING_BITS = 3;

/** Fills the settings' residual with a signal, from a time after its row `origin` on. */
export function cutOut(group: Group, signal: Matrix<i16>, origin: i32, timeQ3: i32): void {
  const settings = group.settings;
  const length = settings.length;
  clearRun(settings.residual.data, signal.columns * length);
  for (let channel = 0; channel < signal.columns; channel++) {
    const target = settings.residual.address(channel);
    addInterpolated(target, length, settings.kernels, signal.at(origin, channel), timeQ3, 32767);
  }
}

/** Takes a spike out of `count` rows of a signal, from `row` on. That row lies `lagQ3` after its start. */
export function subtractWaveform(
  signal: Matrix<i16>,
  row: i32,
  count: i32,
  group: Group,
  unit: i32,
  lagQ3: i32,
  amplitude: i32,
): void {
  const kernels = group.settings.kernels;
  for (let channel = 0; channel < group.history.columns; channel++) {
    const waveform = isolate(group, unit, channel);
    addInterpolated(signal.at(row, channel), count, kernels, waveform, lagQ3, -amplitude);
  }
}

/** Puts one channel of a waveform and its tail between a length and a margin of zeros. Gives its start. */
function isolate(group: Group, unit: i32, channel: i32): Place {
  const settings = group.settings;
  const length = settings.length;
  const column = unit * group.history.columns + channel;
  const start = MARGIN + length;
  const end = start + settings.span;
  clearRun(settings.isolated.data, start);
  copyAligned(settings.isolated.at(start), group.waveforms.address(column), length);
  copyAligned(settings.isolated.at(start + length), group.tails.address(column), group.tails.rows);
  clearRun(settings.isolated.at(end), settings.isolated.length - end);
  return settings.isolated.at(start);
}

/** One step of Newton's method for 1 / √energy is enough, since the energy stays near 1. */
export function renormalise(group: Group, unit: i32): void {
  const channels = group.history.columns;
  const waveform = group.waveforms.address(unit * channels);
  const bytes = usize(channels) * group.waveforms.columnBytes;
  const excessQ15 = clampWide((energyOfRun(waveform, bytes) - (1 << 30)) >> 16, 1 << 14);
  addScaledRun(waveform, waveform, -excessQ15, bytes);
}

/**
 * Nothing ties a learned waveform to its window, so the least bias in its spikes' times would add up. There
 * is one: matches are integers, and of phases that tie the earliest is taken. So this moves the centre of a
 * waveform's energy a part of the way back to where the fit had it, or else to the nearest whole sample.
 */
export function recentre(group: Group, unit: i32): void {
  const channels = group.history.columns;
  const length = group.settings.length;
  let energy: i64 = 1;
  let moment: i64 = 0;
  for (let column = unit * channels; column < (unit + 1) * channels; column++) {
    for (let row = 0; row < length; row++) {
      const value = i32(group.waveforms.get(row, column));
      energy += value * value;
      moment += i64(value * value) * row;
    }
  }
  const centreQ6 = i32((moment << 6) / energy);
  const review = group.review;
  const lateQ6 = centreQ6 - (review ? i32(review.centresQ6[unit]) : (centreQ6 + 32) & -64);
  // w(t + δ) ≈ w(t) + δ (w(t + 1) − w(t − 1)) / 2.
  const factorQ15 = clamp(lateQ6, -64, 64) << (15 - 6 - 1 - RECENTRING_BITS);
  for (let channel = 0; channel < channels; channel++) {
    const waveform = group.waveforms.address(unit * channels + channel);
    const copy = isolate(group, unit, channel);
    addScaledRun(waveform, copy + sizeof<i16>(), factorQ15, group.waveforms.columnBytes);
    addScaledRun(waveform, copy - sizeof<i16>(), -factorQ15, group.waveforms.columnBytes);
  }
}

/** Finds again how a unit overlaps with each. */
export function tabulateOverlaps(group: Group, unit: i32): void {
  for (let other = 0; other < group.units; other++) {
    tabulate(group, unit, other);
    if (other != unit) tabulate(group, other, unit);
  }
}

/** How well `unit` matches a spike of `source`. */
function tabulate(group: Group, source: i32, unit: i32): void {
  const settings = group.settings;
  const length = settings.length;
  const channels = group.history.columns;
  const column = source * group.units + unit;
  const target = group.overlaps.at(MARGIN, column);
  clearRun(group.overlaps.address(column), group.overlaps.rows);
  for (let channel = 0; channel < channels; channel++) {
    isolate(group, source, channel);
    const taps = group.waveforms.address(unit * channels + channel);
    correlateRuns(
      target,
      length + settings.span,
      settings.isolated.at(MARGIN),
      0,
      1,
      taps,
      length,
      15,
    );
  }
}
