// What an onset adds to a path: its match, less its overlaps with the path's earlier onsets.
//
// An earlier onset whose amplitude is partly free has already absorbed some of the new one. With
// overlap x and freedom w it can give back the share κ = w x² of the new onset's energy. Only the
// onset with the largest κ does: two could give back the same energy, and the score would run away.
import { multiplyQ15, saturate } from "../../core/fixed";
import { interpolate } from "../../core/interpolation";
import { Spike, sampleOf } from "../../core/ports";
import { IMPOSSIBLE, fittedAmplitude, gainOf, halfProduct, overlapQ15 } from "../evidence";
import { Group } from "../group";
import { Path } from "./beam";

/** How well a unit matches, at a time, the signal that a path leaves unexplained. */
export function matchAfter(group: Group, path: Path, unit: i32, timeQ3: i32): i32 {
  let match = interpolate(group.settings.kernels, group.matchesOf(unit), timeQ3);
  for (let index = 0; index < path.count; index++) {
    match -= shareOf(group, path[index], unit, timeQ3);
  }
  return saturate(match);
}

/** How much of a unit's match at a time comes from a spike. */
export function shareOf(group: Group, spike: Spike, unit: i32, timeQ3: i32): i32 {
  return multiplyQ15(spike.fitted, overlapQ15(group, spike.unit, unit, timeQ3 - spike.timeQ3));
}

/** κ, for a spike and an overlap with it. */
export function absorbedQ15(group: Group, spike: Spike, overlapQ15: i32): i32 {
  const squareQ15 = min(multiplyQ15(overlapQ15, overlapQ15), i16.MAX_VALUE);
  return multiplyQ15(squareQ15, group.freedomQ15[spike.unit]);
}

/** The gain of an onset after a path. With `takes`, the path is extended by it, or spoilt. */
export function gainAfter(group: Group, path: Path, unit: i32, timeQ3: i32, takes: bool): i32 {
  let match = interpolate(group.settings.kernels, group.matchesOf(unit), timeQ3);
  let giver = 0;
  let giverOverlapQ15 = 0;
  let mostQ15 = 0;
  for (let index = 0; index < path.count; index++) {
    const earlier = path[index];
    const period = group.periodAfter(earlier, unit);
    if (period > 0 && sampleOf(timeQ3) - earlier.sample < period) {
      return IMPOSSIBLE;
    }
    const overlap = overlapQ15(group, earlier.unit, unit, timeQ3 - earlier.timeQ3);
    match -= multiplyQ15(earlier.fitted, overlap);
    const shareQ15 = absorbedQ15(group, earlier, overlap);
    if (shareQ15 <= mostQ15) continue;
    giver = index;
    giverOverlapQ15 = overlap;
    mostQ15 = shareQ15;
  }
  const usual = group.amplitude(unit);
  const absorbed = multiplyQ15(usual, mostQ15);
  match = saturate(match + absorbed);
  const gain = gainOf(group, unit, match);
  if (gain == IMPOSSIBLE) return gain;
  if (takes) {
    const fitted = fittedAmplitude(group, unit, match);
    if (mostQ15 > 0 && !giveBack(group, path[giver], multiplyQ15(fitted, giverOverlapQ15))) {
      return IMPOSSIBLE;
    }
    path[path.count++].assign(unit, timeQ3, fitted, match);
  }
  return gain - halfProduct(usual, absorbed);
}

/** False if that leaves the spike under a quarter of its usual size. */
function giveBack(group: Group, spike: Spike, share: i32): bool {
  const fitted = saturate(spike.fitted - multiplyQ15(share, group.freedomQ15[spike.unit]));
  spike.fitted = i16(fitted);
  return fitted > group.amplitude(spike.unit) >> 2;
}
