// Reviews the spikes that are due, reports those that pass, and keeps all of them for the next hops.
import { correlateRuns } from "../../core/correlation";
import { rootOf } from "../../core/functions";
import { energyOfRun } from "../../core/lanes";
import { SpikeFrame } from "../../core/ports";
import { Mode } from "../../core/stage";
import { clearRun } from "../../core/windows";
import { EVENT_DOUBT, UNMEASURED, WITHHELD, addDoubt, judgeMisfit, reject } from "../doubt";
import { followAmplitude } from "../evidence";
import { noiseOf } from "./matching";
import { Atom, Peeler, Site } from "./records";
import { areNeighbours, sizeOf } from "./residual";
import { CALL_WORK, REVIEW_WORK } from "./work";

/** A spike is in a burst of noise if the residual is this many times as large as usual. That is measured from this far before its reviewed stretch too. */
const BEFORE_GAP = 4;
const LOUD_Q4 = 29;
/** A spike of this size that fits well is no noise, however loud that is. */
const CLEAR_AMPLITUDE = 10 * 64;
/** A spike this many times smaller than one within a few samples is what that one's shape misses. */
const DWARF_RATIO = 5;
/** A spike's limit of misfit is this much higher beside another. */
const OVERLAP_RATIO_Q4 = 17;

export function commit(
  output: SpikeFrame,
  peeler: Peeler,
  site: Site,
  unexplained: i32,
  mode: i32,
): void {
  const scene = peeler.scene;
  const review = site.review;
  const firstReported = output.count;
  let added = 0;
  review.isLoud.value = 0;
  for (let index = scene.recalled.value; index < scene.count.value; index++) {
    const atom = scene.atoms[index];
    if (atom.fitted == 0 || atom.sample >= peeler.hop) continue;
    peeler.spend(CALL_WORK + 60 * scene.count.value);
    if (isPiece(peeler, site, atom)) continue;
    added += judge(peeler, site, atom, (mode & Mode.Measure) != 0);
    const number = i32(site.traits[atom.unit].number);
    if (atom.measured == WITHHELD) continue;
    if (mode & Mode.Follow && !review.isLoud.value)
      site.amplitudesQ8[atom.unit] = followAmplitude(site.amplitudesQ8[atom.unit], atom.measured);
    if (number < 0 || output.count == peeler.units || hasFired(output, firstReported, number))
      continue;
    const second = mode & Mode.Measure ? review.misfits[atom.unit] : atom.fitted;
    output.add().assign(number, max(atom.timeQ3, 0), second, atom.measured);
  }
  if (added == 0 && unexplained > review.loud.value && !review.isLoud.value) {
    review.unexplained.add(1);
    added = EVENT_DOUBT;
  }
  // What came just before a burst of noise was seen is no evidence of a new cell.
  addDoubt(review, review.isLoud.value && !review.isStale.value ? -EVENT_DOUBT : added);
  remember(peeler, site);
}

/** Gives what the spike adds to the doubt. */
function judge(peeler: Peeler, site: Site, atom: Atom, measures: bool): i32 {
  const review = site.review;
  const unit = atom.unit;
  const row = peeler.origin + atom.sample - peeler.lead + review.start;
  const misfit = normAt(peeler, site, unit, row);
  const noiseQ8 = noiseOf(peeler, site, atom.kind >> 1);
  let limit = (review.limits[unit] * noiseQ8) >> 8;
  if (hasNeighbour(peeler, site, atom)) limit = (limit * OVERLAP_RATIO_Q4) >> 4;
  review.misfits[unit] = i16(misfit);
  // An unknown cell is loud too, but not before its peak.
  const end = row + (misfit > limit ? -BEFORE_GAP : review.length);
  const loudnessQ8 = loudnessOf(peeler, site, unit, max(row - BEFORE_GAP - review.length, 0), end);
  if (loudnessQ8 << 4 <= LOUD_Q4 * noiseQ8)
    return measures ? 0 : judgeMisfit(review, atom, misfit, limit);
  review.isLoud.value = 1;
  review.misfits[unit] = UNMEASURED;
  const mostQ8 = max(loudnessQ8, loudnessOf(peeler, site, unit, row, row + review.length));
  const least = (mostQ8 * review.surgeRatiosQ5[unit]) >> 7;
  if (atom.measured < (misfit > limit ? least : min(least, CLEAR_AMPLITUDE))) reject(review, atom);
  return 0;
}

/** The RMS of some rows of the residual on a waveform's reviewed channels, over that of the usual noise. */
function loudnessOf(peeler: Peeler, site: Site, unit: i32, start: i32, end: i32): i32 {
  const template = site.templates[unit];
  const count = max((end - start) & ~7, 8);
  let energy: i64 = 0;
  for (let channel = 0; channel < template.reviewed; channel++) {
    const samples = peeler.scene.residual.at(start, template.firstReviewed + channel);
    energy += energyOfRun(samples, usize(count) << 1);
  }
  peeler.spend(REVIEW_WORK + 4 * count * template.reviewed);
  const noise = i64(site.traits[unit].noise);
  return rootOf(min<i64>((energy << 16) / (noise * noise * count), 1 << 28));
}

/** Of a stretch of the whitened residual. */
function normAt(peeler: Peeler, site: Site, unit: i32, row: i32): i32 {
  const template = site.templates[unit];
  const whiteners = template.whiteners;
  const channels = template.reviewed;
  const residual = peeler.scene.residual;
  const signal = residual.at(max(row + 1 - whiteners.rows, 0), template.firstReviewed);
  const white = peeler.scene.matches.data;
  const length = site.review.length;
  const shift = site.traits[unit].whitenerShift;
  let energy: i64 = 0;
  for (let channel = 0; channel < channels; channel++) {
    clearRun(white, length);
    const taps = whiteners.address(channel * channels);
    correlateRuns(white, length, signal, residual.rows, channels, taps, whiteners.rows, shift);
    energy += energyOfRun(white, usize(length) << 1);
  }
  peeler.spend(REVIEW_WORK + channels * length * (24 + 10 * channels));
  return min(rootOf(energy), i16.MAX_VALUE);
}

function hasNeighbour(peeler: Peeler, site: Site, atom: Atom): bool {
  const scene = peeler.scene;
  for (let index = 0; index < scene.count.value; index++) {
    const other = scene.atoms[index];
    if (other == atom || other.fitted == 0 || abs(other.sample - atom.sample) >= peeler.length)
      continue;
    if (areNeighbours(site, atom.unit, other.unit)) return true;
  }
  return false;
}

/** Whether a spike is no more than what a larger one beside it leaves. */
function isPiece(peeler: Peeler, site: Site, atom: Atom): bool {
  const scene = peeler.scene;
  for (let index = 0; index < scene.count.value; index++) {
    const other = scene.atoms[index];
    if (other == atom || other.fitted == 0 || !areNeighbours(site, atom.unit, other.unit)) continue;
    if (abs(other.sample - atom.sample) > peeler.length + peeler.lead) continue;
    if (sizeOf(site, other) * site.review.spillsQ8[other.unit] > sizeOf(site, atom) << 8)
      return true;
    const apart =
      site.templates[other.unit].firstReviewed - site.templates[atom.unit].firstReviewed;
    const isBeside = abs(other.sample - atom.sample) < peeler.lead && abs(apart) <= 1;
    if (isBeside && other.fitted > DWARF_RATIO * atom.fitted) return true;
  }
  return false;
}

/** A spike that came too late for its own hop is reported at the start of the next, where its unit may have another. */
function hasFired(output: SpikeFrame, first: i32, number: i32): bool {
  for (let index = first; index < output.count; index++)
    if (output[index].unit == number) return true;
  return false;
}

/** If there is no room for all, the oldest are forgotten. */
function remember(peeler: Peeler, site: Site): void {
  const scene = peeler.scene;
  const ledger = site.ledger;
  let kept = 0;
  for (let pass = 0; pass < 2; pass++) {
    const end = pass == 0 ? scene.count.value : scene.recalled.value;
    for (let index = pass == 0 ? scene.recalled.value : 0; index < end; index++) {
      const atom = scene.atoms[index];
      if (atom.fitted == 0 || atom.sample >= peeler.hop || kept == ledger.length) continue;
      ledger[kept++].assign(atom.unit, atom.timeQ3, atom.fitted, 0);
    }
  }
  for (; kept < ledger.length && ledger[kept].fitted != 0; kept++) ledger[kept].fitted = 0;
}
