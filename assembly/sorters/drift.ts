// Follows drift: each unit's amplitude quickly, and its shape slowly, as running averages.
import { clamp } from "../core/fixed";
import { addScaledRun, energyOfRun } from "../core/lanes";
import { Spike, TIME_BITS } from "../core/ports";
import { isInReach } from "./evidence";
import { Group } from "./group";
import {
  AMPLITUDE_MIN,
  cutOut,
  renormalise,
  subtractWaveform,
  tabulateOverlaps,
} from "./waveforms";

const NOISE_VARIANCE = 64 * 64;
/** Averages over about 16 spikes for the amplitude and 128 for the shape. */
const AMPLITUDE_RATE_BITS = 4;
const SHAPE_RATE_BITS = 7;
const SPIKES_PER_TABULATION = 16;

/** Learns from the spikes that are just old enough for all their neighbours to have been decided. */
export function followDrift(group: Group): void {
  const hops = -group.settings.lengthHops;
  const first = group.firstEntry(hops);
  for (let unit = 0; unit < group.units; unit++) {
    const spike = group.ledger[first + unit];
    if (spike.fitted == 0) continue;
    findResidual(group, spike.timeQ3 + ((hops * group.settings.hop) << TIME_BITS));
    if (fitsWell(group, spike)) learn(group, unit, spike);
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
  return energy <= i64(2 * values) * NOISE_VARIANCE + ((i32(spike.fitted) * spike.fitted) >> 1);
}

function learn(group: Group, unit: i32, spike: Spike): void {
  const channels = group.history.columns;
  const waveform = group.waveforms.address(unit * channels);
  const bytes = usize(channels) * group.waveforms.columnBytes;
  const usual = max(group.amplitude(unit), AMPLITUDE_MIN + 1);
  addScaledRun(
    waveform,
    group.settings.residual.data,
    (1 << (30 - SHAPE_RATE_BITS)) / usual,
    bytes,
  );

  const seen = clamp(spike.measured, usual >> 1, min(usual << 1, i16.MAX_VALUE));
  const amplitudeQ8 = group.amplitudesQ8[unit];
  const movedQ8 = amplitudeQ8 + (((seen << 8) - amplitudeQ8) >> AMPLITUDE_RATE_BITS);
  group.amplitudesQ8[unit] = max(movedQ8, min(amplitudeQ8, AMPLITUDE_MIN << 8));

  renormalise(group, unit);
  group.learned[unit] = u8((i32(group.learned[unit]) + 1) % SPIKES_PER_TABULATION);
  if (group.learned[unit] == 0) tabulateOverlaps(group, unit);
}
