// A spike can be the shadow of a much larger one, in two ways that no search allows for.
//
// The larger one may start so late in its window that its own match is not yet complete. Most of it
// has arrived, though, which is enough to tell. Or the two may coincide, and the smaller be no more
// than what the larger one's waveform misses, by its shape or by a fraction of a phase.
import { correlateRuns } from "../core/correlation";
import { multiplyQ15, padded, saturate } from "../core/fixed";
import { REACH, interpolate } from "../core/interpolation";
import { Spike } from "../core/ports";
import { clearRun, copyRun, nextAbove, valueAt } from "../core/windows";
import { gainOf, overlapQ15 } from "./evidence";
import { Group, MARGIN } from "./group";
import { nextPeak, placeAtPeak } from "./peaks";
import { subtract } from "./stream";

/** A waveform is taken to miss at most one part in this many of its spike. */
const MISFIT_RATIO = 5;

/** Takes back a spike that is due, if it is a shadow. The search did not look from `unseen` on. */
export function retractIfShadow(group: Group, spike: Spike, unseen: i32): void {
  if (!isShadow(group, spike, unseen)) return;
  subtract(group.matches, i16.MAX_VALUE, group, spike, -spike.fitted);
  group.stir(spike.sample + group.settings.span + 8);
  spike.fitted = 0;
}

function isShadow(group: Group, spike: Spike, unseen: i32): bool {
  const usual = group.amplitude(spike.unit);
  const end = spike.sample + group.settings.length - REACH;
  let largest = usual;
  let share = 0;
  for (let unit = 0; unit < group.units; unit++) {
    if (group.amplitude(unit) < usual + (usual >> 1)) continue;
    if (dwarfs(group, unit, spike)) return true;
    const coming = foresee(group, unit, unseen, end);
    if (coming.measured <= largest) continue;
    largest = coming.measured;
    share = multiplyQ15(largest, overlapQ15(group, unit, spike.unit, spike.timeQ3 - coming.timeQ3));
  }
  if (largest == usual) return false;
  const left = interpolate(group.settings.kernels, group.matchesOf(spike.unit), spike.timeQ3);
  spike.measured = i16(saturate(spike.fitted + left - share));
  return gainOf(group, spike.unit, saturate(spike.measured - abs(share) / MISFIT_RATIO)) <= 0;
}

/** Whether a unit has a far larger spike at about the same time, decided or not. */
function dwarfs(group: Group, unit: i32, spike: Spike): bool {
  const settings = group.settings;
  const least = saturate(MISFIT_RATIO * spike.fitted);
  for (let hops = -1; hops <= 1; hops++) {
    const other = group.entry(hops, unit);
    const lag = hops * settings.hop + other.sample - spike.sample;
    if (other.fitted > least && abs(lag) <= settings.ahead) return true;
  }
  const end = spike.sample + settings.ahead;
  return nextAbove(group.matchesOf(unit), spike.sample, end, least) < end;
}

/** A unit's best match from `start` up to `end`, with the signal yet to arrive taken as zero. */
export function foresee(group: Group, unit: i32, start: i32, end: i32): Spike {
  const best = group.settings.coming[0];
  best.measured = 0;
  if (start >= end) return best;
  extendMatches(group, unit, end + REACH);
  const matches = group.settings.foreseen.at(MARGIN);
  for (
    let sample = nextPeak(group, matches, start, end);
    sample < end;
    sample = nextPeak(group, matches, sample + 2, end)
  ) {
    if (valueAt(matches, sample) > best.measured) placeAtPeak(best, group, unit, matches, sample);
  }
  return best;
}

function extendMatches(group: Group, unit: i32, end: i32): void {
  const settings = group.settings;
  const length = settings.length;
  const channels = group.history.columns;
  const known = settings.hop + settings.lag;
  copyRun(settings.foreseen.data, group.matches.address(unit), settings.foreseen.length);
  if (end <= known) return;
  clearRun(settings.isolated.data, settings.isolated.length);
  for (let channel = 0; channel < channels; channel++) {
    // The copy starts a sample early, so that it ends with the newest.
    copyRun(settings.isolated.data, group.history.at(group.now + known - 1, channel), length);
    const taps = group.waveforms.address(unit * channels + channel);
    const target = settings.foreseen.at(MARGIN + known);
    correlateRuns(target, padded(end - known), settings.isolated.at(1), 0, 1, taps, length, 15);
  }
}
