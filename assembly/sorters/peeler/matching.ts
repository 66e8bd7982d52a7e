// Finds the spike that best explains a trigger, by the gain that evidence.ts defines.
import { Place } from "../../core/arena";
import { correlateRuns } from "../../core/correlation";
import { saturate } from "../../core/fixed";
import { REACH, interpolate } from "../../core/interpolation";
import { TIME_BITS } from "../../core/ports";
import { clearRun, valueAt } from "../../core/windows";
import { drawnTo, gainOver } from "../evidence";
import { Atom, NO_ANCHOR, Peeler, Site, Template } from "./records";
import { loadChannels } from "./residual";
import { STRAY } from "./triggers";
import { CALL_WORK, PHASES_WORK, TAP_WORK } from "./work";

/** A waveform is matched at this many times around a trigger. One that is hopeful gets as many more on one side, for interpolation. */
const SHIFTS = 8;
/** Costs follow the noise's variance up to this many times its SD at the fit. */
const NOISE_RATIO_MAX_Q8 = 8 << 8;

/** The noise of one of a site's channels over that at the fit, and at least 1. */
export function noiseOf(peeler: Peeler, site: Site, member: i32): i32 {
  const channel = site.channels[member];
  const ratioQ8 = (peeler.gateOf(channel) << 8) / peeler.usualGates[channel];
  return min(max(ratioQ8, 1 << 8), NOISE_RATIO_MAX_Q8);
}

/** How long after its peak a waveform would give a trigger of some kind. */
export function anchorOf(site: Site, unit: i32, kind: i32): i32 {
  const template = site.templates[unit];
  const index = kind - 2 * template.first;
  return u32(index) < u32(template.anchors.length) ? template.anchors[index] : NO_ANCHOR;
}

/** Sets `best` to the spike with the most gain, unless none has any. */
export function matchTrigger(best: Atom, peeler: Peeler, site: Site, kind: i32, time: i32): bool {
  const noiseQ8 = noiseOf(peeler, site, kind >> 1);
  best.gainQ6 = 0;
  best.kind = kind;
  for (let unit = 0, units = site.templates.length; unit < units; unit++) {
    const anchor = anchorOf(site, unit, kind);
    const peak = time - anchor;
    if (anchor == NO_ANCHOR || peak < -STRAY || peak >= peeler.horizon) continue;
    if (isResting(peeler, site, unit, peak)) continue;
    const costQ6 = (((noiseQ8 * noiseQ8) >> 8) * site.traits[unit].costQ6) >> 8;
    matchUnit(best, peeler, site, unit, peak, costQ6);
  }
  peeler.spend(CALL_WORK + 32 * site.templates.length);
  return best.gainQ6 > 0;
}

function isResting(peeler: Peeler, site: Site, unit: i32, time: i32): bool {
  const scene = peeler.scene;
  const traits = site.traits[unit];
  peeler.spend(20 * scene.count.value);
  for (let index = 0, count = scene.count.value; index < count; index++) {
    const other = scene.atoms[index];
    if (other.fitted == 0 || site.traits[other.unit].number != traits.number) continue;
    if (abs(other.sample - time) < traits.period) return true;
  }
  return false;
}

function matchUnit(
  found: Atom,
  peeler: Peeler,
  site: Site,
  unit: i32,
  peak: i32,
  costQ6: i32,
): void {
  const template = site.templates[unit];
  const traits = site.traits[unit];
  const matches = peeler.scene.matches.at(SHIFTS);
  const first = peak - SHIFTS / 2 + 1;
  loadChannels(peeler, site, template.firstMatched, template.filters.columns);
  matchAt(matches, peeler, template, first, traits.shift);
  let best = 0;
  for (let shift = 1; shift < SHIFTS; shift++)
    if (valueAt(matches, shift) > valueAt(matches, best)) best = shift;
  const usual = site.amplitudesQ8[unit] >> 8;
  let match = valueAt(matches, best);
  if (gainOver(costQ6, usual, traits.freedomQ15, saturate(match + (match >> 3))) <= found.gainQ6)
    return;

  const more = best < REACH ? -SHIFTS : SHIFTS;
  matchAt(peeler.scene.matches.at(SHIFTS + more), peeler, template, first + more, traits.shift);
  // The match is smooth, so its best phase is found by climbing.
  let timeQ3 = best << TIME_BITS;
  const side = valueAt(matches, best + 1) > valueAt(matches, best - 1) ? 1 : -1;
  for (let step = 1; step <= 4; step++) {
    const next = interpolate(peeler.kernels, matches, timeQ3 + side);
    if (next < match) break;
    match = next;
    timeQ3 += side;
  }
  peeler.spend(PHASES_WORK);
  const gainQ6 = gainOver(costQ6, usual, traits.freedomQ15, match);
  if (gainQ6 <= found.gainQ6) return;
  found.gainQ6 = gainQ6;
  const fitted = drawnTo(usual, traits.freedomQ15, match);
  found.assign(unit, timeQ3 + (first << TIME_BITS), fitted, match);
}

/** For peaks from the time `first` on. */
function matchAt(matches: Place, peeler: Peeler, template: Template, first: i32, shift: i32): void {
  const residual = peeler.scene.residual;
  const filters = template.filters;
  const signal = residual.at(peeler.origin + first - peeler.lead, template.firstMatched);
  clearRun(matches, SHIFTS);
  correlateRuns(
    matches,
    SHIFTS,
    signal,
    residual.rows,
    filters.columns,
    filters.data,
    filters.rows,
    shift,
  );
  peeler.spend(3 * CALL_WORK + TAP_WORK * filters.columns * filters.rows);
}
