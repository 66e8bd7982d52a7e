// The times at which a unit matches better than just before and just after.
import { Place } from "../core/arena";
import { interpolate } from "../core/interpolation";
import { Spike } from "../core/ports";
import { peakAbove, valueAt } from "../core/windows";
import { firstPhase, fittedAmplitude, hopeOf, phasesEnd } from "./evidence";
import { Group } from "./group";

/** The first sample from `start` on where matches peak above the gate, or else `end`. What peaks just before the start is placed there. */
export function nextPeak(group: Group, matches: Place, start: i32, end: i32): i32 {
  return peakAbove(matches, start, end, group.settings.gate);
}

/** The same for a peak of a unit's matches that could gain more than `leastQ6`. */
export function nextHopeful(
  group: Group,
  unit: i32,
  matches: Place,
  start: i32,
  end: i32,
  leastQ6: i32,
): i32 {
  let sample = peakAbove(matches, start, end, group.settings.gate);
  while (sample < end) {
    const match = valueAt(matches, sample);
    if (hopeOf(group, unit, match) > leastQ6) break;
    // The gain rises with a positive match, so no lower peak can do better.
    sample = peakAbove(matches, sample + 2, end, match > 0 ? match : group.settings.gate);
  }
  return sample;
}

/** Sets a spike to the phase of a sample at which its unit matches best. */
export function placeAtPeak(
  spike: Spike,
  group: Group,
  unit: i32,
  matches: Place,
  sample: i32,
): void {
  const settings = group.settings;
  let best = i32.MIN_VALUE;
  let bestQ3 = 0;
  for (
    let timeQ3 = firstPhase(group, sample);
    timeQ3 < phasesEnd(sample);
    timeQ3 += settings.phaseStepQ3
  ) {
    const match = interpolate(settings.kernels, matches, timeQ3);
    if (match <= best) continue;
    best = match;
    bestQ3 = timeQ3;
  }
  spike.assign(unit, bestQ3, fittedAmplitude(group, unit, best), best);
}
