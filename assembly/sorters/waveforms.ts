// A unit's waveform as a signal: taking it out of others, and mending what follows from it once it changes.
import { Matrix, Place } from "../core/arena";
import { correlateRuns } from "../core/correlation";
import { clampWide } from "../core/fixed";
import { addInterpolated } from "../core/interpolation";
import { addScaledRun, energyOfRun } from "../core/lanes";
import { clearRun, copyAligned } from "../core/windows";
import { Group, MARGIN } from "./group";

/** Four deviations of the noise. Below that a unit would learn from noise, and follow it down. */
export const AMPLITUDE_MIN = 4 * 64;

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
