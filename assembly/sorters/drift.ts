// Follows drift: each unit's amplitude quickly, and its shape slowly, as running averages.
import { clamp } from "../core/fixed";
import { addScaledRun, energyOfRun } from "../core/lanes";
import { Spike, TIME_BITS } from "../core/ports";
import { AMPLITUDE_MIN, followAmplitude, isInReach } from "./evidence";
import { WITHHELD } from "./doubt";
import { Group } from "./group";
import { cutOut, recentre, renormalise, subtractWaveform, tabulateOverlaps } from "./waveforms";

const NOISE_VARIANCE = 64 * 64;
/** A shape averages over about 128 spikes. */
const SHAPE_RATE_BITS = 7;
/** And over about 16 while nearly all its spikes fit badly, as when a probe moves. */
const CATCHING_UP_BITS = 4;
/** A unit's overlaps are tabulated again when its count of spikes wraps around. */
const COUNT_BITS = 4;
const COUNT_MASK = (1 << COUNT_BITS) - 1;
const DISTRUST_MAX = i32(u8.MAX_VALUE) >> COUNT_BITS;
const DISTRUST_BORNE = 2;
/** A spike is learned from if it leaves, beside the noise, at most one part in this many of its energy. */
const MISFIT_RATIO = 12;

/** Learns from the spikes that are just old enough for all their neighbours to have been decided. */
export function followDrift(group: Group): void {
  const hops = -group.settings.lengthHops;
  const first = group.firstEntry(hops);
  for (let unit = 0; unit < group.units; unit++) {
    const spike = group.ledger[first + unit];
    if (spike.fitted == 0) continue;
    const timeQ3 = spike.timeQ3 + ((hops * group.settings.hop) << TIME_BITS);
    const isAlone = findResidual(group, timeQ3);
    const isGood = fitsWell(group, spike);
    if (isTrusted(group, isGood) && isGood && isAlone && spike.measured != WITHHELD)
      learn(group, unit, spike);
    else group.settings.unlearned.add(1);
  }
}

/**
 * A faint unit can fit a part of any signal well, and would then learn it. So a group learns only while
 * three in four of all its spikes fit. This counts one more, and tells whether they do.
 */
function isTrusted(group: Group, isGood: bool): bool {
  const learned = i32(group.learned[0]);
  const distrust = clamp((learned >> COUNT_BITS) + (isGood ? -1 : 3), 0, DISTRUST_MAX);
  group.learned[0] = u8((distrust << COUNT_BITS) | (learned & COUNT_MASK));
  return distrust <= DISTRUST_BORNE;
}

/**
 * The signal from a time on, for a waveform's length, less every spike that reaches into it. False if two
 * spikes nearly coincide then, since anything unknown is explained as such a pair.
 */
function findResidual(group: Group, timeQ3: i32): bool {
  const settings = group.settings;
  let near = 0;
  cutOut(group, group.history, group.now, timeQ3);
  for (let hops = -2 * settings.lengthHops; hops <= 0; hops++) {
    const first = group.firstEntry(hops);
    for (let unit = 0; unit < group.units; unit++) {
      const spike = group.ledger[first + unit];
      if (spike.fitted == 0) continue;
      const lagQ3 = timeQ3 - spike.timeQ3 - ((hops * settings.hop) << TIME_BITS);
      if (!isInReach(group, lagQ3)) continue;
      near += i32(abs(lagQ3) < settings.refractory << TIME_BITS);
      subtractWaveform(settings.residual, 0, settings.length, group, unit, lagQ3, spike.fitted);
    }
  }
  return near == 1;
}

/** An artifact, or a cell that the model does not know, leaves far more than noise behind. */
function fitsWell(group: Group, spike: Spike): bool {
  const residual = group.settings.residual;
  const values = group.history.columns * group.settings.length;
  const size = i32(spike.measured == WITHHELD ? spike.fitted : spike.measured);
  const excess = i64(size - spike.fitted);
  const allowed = excess * excess + (size * size) / MISFIT_RATIO;
  const noise = i64(values) * (NOISE_VARIANCE + (NOISE_VARIANCE >> 1));
  if (energyOfRun(residual.data, usize(values) << 1) > noise + allowed) return false;
  const review = group.review;
  if (!review) return true;
  // Around the peak the noise is far less, and the fit has measured it.
  const limit = i64((review.limits[spike.unit] * review.noiseQ8.value) >> 8);
  let energy: i64 = 0;
  for (let channel = 0; channel < group.history.columns; channel++)
    energy += energyOfRun(residual.at(review.start, channel), usize(review.length) << 1);
  return energy <= limit * limit + allowed;
}

function learn(group: Group, unit: i32, spike: Spike): void {
  const channels = group.history.columns;
  const waveform = group.waveforms.address(unit * channels);
  const bytes = usize(channels) * group.waveforms.columnBytes;
  const usual = max(group.amplitude(unit), AMPLITUDE_MIN + 1);
  const review = group.review;
  const isBehind = review != null && 4 * review.quartiles[unit] > 3 * review.limits[unit];
  const rateBits = isBehind ? CATCHING_UP_BITS : SHAPE_RATE_BITS;
  addScaledRun(
    waveform,
    group.settings.residual.data,
    min((1 << (30 - rateBits)) / usual, i16.MAX_VALUE),
    bytes,
  );

  group.amplitudesQ8[unit] = followAmplitude(group.amplitudesQ8[unit], spike.measured);

  renormalise(group, unit);
  const learned = i32(group.learned[unit]);
  const count = (learned + 1) & COUNT_MASK;
  group.learned[unit] = u8((learned & ~COUNT_MASK) | count);
  if (count != 0) return;
  recentre(group, unit);
  tabulateOverlaps(group, unit);
}
