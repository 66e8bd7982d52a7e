// Follows drift: each unit's amplitude quickly, and its shape slowly, as running averages.
import { clamp } from "../core/fixed";
import { addScaledRun, energyOfRun } from "../core/lanes";
import { Spike, TIME_BITS } from "../core/ports";
import { isInReach } from "./evidence";
import { Group, WITHHELD } from "./group";
import {
  AMPLITUDE_MIN,
  cutOut,
  recentre,
  renormalise,
  subtractWaveform,
  tabulateOverlaps,
} from "./waveforms";

const NOISE_VARIANCE = 64 * 64;
/** Averages over about 16 spikes for the amplitude and 128 for the shape. */
const AMPLITUDE_RATE_BITS = 4;
const SHAPE_RATE_BITS = 7;
/** And over about 16 while nearly all its spikes fit badly, as when a probe moves. */
const CATCHING_UP_BITS = 4;
const SPIKES_PER_TABULATION = 16;
/** A spike is learned from if it leaves, beside the noise, at most one part in this many of its energy. */
const MISFIT_RATIO = 8;

/** Learns from the spikes that are just old enough for all their neighbours to have been decided. */
export function followDrift(group: Group): void {
  const hops = -group.settings.lengthHops;
  const first = group.firstEntry(hops);
  for (let unit = 0; unit < group.units; unit++) {
    const spike = group.ledger[first + unit];
    if (spike.fitted == 0) continue;
    findResidual(group, spike.timeQ3 + ((hops * group.settings.hop) << TIME_BITS));
    if (spike.measured != WITHHELD && fitsWell(group, spike)) learn(group, unit, spike);
    else group.settings.unlearned.add(1);
  }
}

/** The signal from a time on, for a waveform's length, less every spike that reaches into it. */
function findResidual(group: Group, timeQ3: i32): void {
  const settings = group.settings;
  cutOut(group, group.history, group.now, timeQ3);
  for (let hops = -2 * settings.lengthHops; hops <= 0; hops++) {
    const first = group.firstEntry(hops);
    for (let unit = 0; unit < group.units; unit++) {
      const spike = group.ledger[first + unit];
      if (spike.fitted == 0) continue;
      const lagQ3 = timeQ3 - spike.timeQ3 - ((hops * settings.hop) << TIME_BITS);
      if (!isInReach(group, lagQ3)) continue;
      subtractWaveform(settings.residual, 0, settings.length, group, unit, lagQ3, spike.fitted);
    }
  }
}

/** An artifact, or a cell that the model does not know, leaves far more than noise behind. */
function fitsWell(group: Group, spike: Spike): bool {
  const values = group.history.columns * group.settings.length;
  const energy = energyOfRun(group.settings.residual.data, usize(values) << 1);
  const excess = i64(spike.measured) - spike.fitted;
  const misfit = energy - excess * excess - i64(values) * (NOISE_VARIANCE + (NOISE_VARIANCE >> 1));
  return misfit * MISFIT_RATIO <= i64(spike.measured) * spike.measured;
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

  const seen = clamp(spike.measured, usual >> 1, min(usual << 1, i16.MAX_VALUE));
  const amplitudeQ8 = group.amplitudesQ8[unit];
  const movedQ8 = amplitudeQ8 + (((seen << 8) - amplitudeQ8) >> AMPLITUDE_RATE_BITS);
  group.amplitudesQ8[unit] = max(movedQ8, min(amplitudeQ8, AMPLITUDE_MIN << 8));

  renormalise(group, unit);
  group.learned[unit] = u8((i32(group.learned[unit]) + 1) % SPIKES_PER_TABULATION);
  if (group.learned[unit] != 0) return;
  recentre(group, unit);
  tabulateOverlaps(group, unit);
}
