// A matcher explains anything by its waveforms: an unknown cell as two known ones, or noise as many. So each
// spike that is due must leave no more behind than spikes did in the fit. docs/sorting.md has the rules.
import { rootOf } from "../core/functions";
import { REACH } from "../core/interpolation";
import { energyOfRun } from "../core/lanes";
import { Spike, SpikeFrame, TIME_BITS } from "../core/ports";
import { Mode } from "../core/stage";
import { copyRun } from "../core/windows";
import { EVENT_DOUBT, Review, UNMEASURED, WITHHELD, addDoubt, judgeMisfit, reject } from "./doubt";
import { followDrift } from "./drift";
import { gainOf, isInReach } from "./evidence";
import { Group } from "./group";
import { report } from "./report";
import { foresee } from "./shadows";
import { subtract } from "./stream";
import { subtractWaveform } from "./waveforms";

/** A neighbouring spike may leave one part in this many of its energy behind. */
const NEIGHBOUR_RATIO = 48;

/** Ends a matcher's hop: reviews the spikes that are due, reports them, and learns. */
export function closeHop(output: SpikeFrame, group: Group, mode: i32): void {
  const review = group.review;
  const measures = (mode & Mode.Measure) != 0;
  const hasSpikes = hasDue(group);
  if (review) reviewHop(group, review, hasSpikes, measures);
  if (hasSpikes) report(output, group, review && measures ? review.misfits : null);
  if (mode & Mode.Follow) followDrift(group);
}

function hasDue(group: Group): bool {
  // A spike that is decided stirs the matches until well after it is due.
  if (group.isCalm) return false;
  let fitted = 0;
  for (let entry = group.firstEntry(0), end = entry + group.reported; entry < end; entry++)
    fitted |= group.ledger[entry].fitted;
  return fitted != 0;
}

/** Gives what the spikes that are due add to the doubt. */
function judgeDue(group: Group, review: Review, measures: bool): i32 {
  let added = 0;
  for (let unit = 0, due = group.firstEntry(0); unit < group.reported; unit++) {
    const spike = group.ledger[due + unit];
    if (spike.fitted == 0) continue;
    if (isPiece(group, review, spike)) spike.measured = WITHHELD;
    else if (review.isSurging.value) judgeInSurge(group, review, spike);
    else if (measures) review.misfits[unit] = i16(misfitOf(group, review, spike, 0));
    else added += judge(group, review, spike);
  }
  return added;
}

function reviewHop(group: Group, review: Review, hasSpikes: bool, measures: bool): void {
  if (measures) review.isSurging.value = review.isLoud.value;
  let added = 0;
  if (hasSpikes) added = judgeDue(group, review, measures);
  else if (!review.isSurging.value && isUnexplained(group, review)) {
    review.unexplained.add(1);
    added = EVENT_DOUBT;
  }
  if (added == 0 && review.doubt.value == 0) return;
  if (review.isLoud.value && added > 0) review.isSurging.value = 1;
  // What came just before a surge was seen is no evidence of a new cell.
  if (review.isSurging.value) added = review.isStale.value ? 0 : -(EVENT_DOUBT >> 3);
  addDoubt(review, added - 1);
}

/** Withholds a spike that fits badly. Gives what it adds to the doubt. */
function judge(group: Group, review: Review, spike: Spike): i32 {
  const unit = spike.unit;
  const spill = i32(review.spillsQ8[unit]) * group.amplitude(unit);
  const limit = max(review.limits[unit] * review.noiseQ8.value, spill) >> 8;
  return judgeMisfit(review, spike, misfitOf(group, review, spike, limit), limit);
}

/** The noise of a surge is unknown, so a spike must stand out from all that is left beside it. */
function judgeInSurge(group: Group, review: Review, spike: Spike): void {
  const most = (i32(spike.measured) << 5) / i32(review.surgeRatiosQ5[spike.unit]);
  review.misfits[spike.unit] = UNMEASURED;
  if (misfitOf(group, review, spike, most) > most) reject(review, spike);
}

/** The norm of what is left around a spike's peak. While that is over `enough`, spikes yet to be decided are taken out too. */
function misfitOf(group: Group, review: Review, spike: Spike, enough: i32): i32 {
  const settings = group.settings;
  const start = spike.sample + review.start;
  for (let channel = 0; channel < group.history.columns; channel++) {
    const samples = group.history.at(group.now + start, channel);
    copyRun(settings.residual.address(channel), samples, review.length);
  }
  // The spike's own size is no misfit.
  const excess = i64(spike.measured) - spike.fitted;
  let excused = excess * excess - (i32(spike.fitted) * spike.fitted) / NEIGHBOUR_RATIO;
  for (
    let hops = -2 * settings.lengthHops;
    hops < settings.slots - 2 * settings.lengthHops;
    hops++
  ) {
    for (let unit = 0, first = group.firstEntry(hops); unit < group.units; unit++) {
      const other = group.ledger[first + unit];
      if (other.fitted != 0) excused += takeOut(group, review, other, start - hops * settings.hop);
    }
  }

  let misfit = normLeft(group, review, excused);
  const end = settings.hop + settings.lag + settings.span;
  let count = 0;
  for (; misfit > enough && count < review.pending.length; count++) {
    const next = review.pending[count];
    if (
      !findPending(next, group, min(start + review.length, spike.sample + settings.length - REACH))
    )
      break;
    subtract(group.matches, end, group, next, next.fitted);
    // Its time and size are rough, since its neighbours were not weighed.
    excused += 4 * takeOut(group, review, next, start);
    misfit = normLeft(group, review, excused);
  }
  while (count-- > 0) {
    const next = review.pending[count];
    subtract(group.matches, end, group, next, -next.fitted);
    group.stir(end + 8);
  }
  return misfit;
}

/** Takes a spike out of the residual, which starts at `start` on the spike's clock. Gives the energy that it may leave. */
function takeOut(group: Group, review: Review, spike: Spike, start: i32): i64 {
  const lagQ3 = (start << TIME_BITS) - spike.timeQ3;
  if (lagQ3 <= -review.length << TIME_BITS || !isInReach(group, lagQ3)) return 0;
  const residual = group.settings.residual;
  subtractWaveform(residual, 0, review.length, group, spike.unit, lagQ3, spike.fitted);
  return (i32(spike.fitted) * spike.fitted) / NEIGHBOUR_RATIO;
}

function normLeft(group: Group, review: Review, excused: i64): i32 {
  let energy = -excused;
  for (let channel = 0; channel < group.history.columns; channel++)
    energy += energyOfRun(group.settings.residual.address(channel), usize(review.length) << 1);
  return min(rootOf(max(energy, 0)), i16.MAX_VALUE);
}

/** The best spike that starts after the due hop and before `end`, if any is worth its cost. */
function findPending(best: Spike, group: Group, end: i32): bool {
  let most = 0;
  for (let unit = 0; unit < group.units; unit++) {
    const coming = foresee(group, unit, group.settings.hop, end);
    const gain = coming.measured > 0 ? gainOf(group, unit, coming.measured) : 0;
    if (gain <= most) continue;
    most = gain;
    best.assign(unit, coming.timeQ3, coming.fitted, coming.measured);
  }
  return most > 0;
}

/** Whether a spike is no more than what a larger one beside it leaves, whose shape varies. */
function isPiece(group: Group, review: Review, spike: Spike): bool {
  const settings = group.settings;
  const end = spike.sample + settings.length - REACH;
  for (let unit = 0; unit < group.units; unit++) {
    if (review.spillsQ8[unit] == 0) continue;
    const least = min((i32(spike.fitted) << 8) / i32(review.spillsQ8[unit]), i16.MAX_VALUE);
    if (least > 2 * group.amplitude(unit)) continue;
    if (foresee(group, unit, spike.sample, end).measured > least) return true;
    for (
      let hops = -2 * settings.lengthHops;
      hops < settings.slots - 2 * settings.lengthHops;
      hops++
    ) {
      const other = group.entry(hops, unit);
      const lag = hops * settings.hop + other.sample - spike.sample;
      if (other.fitted > least && lag > -settings.span && lag < settings.length) return true;
    }
  }
  return false;
}

/** Whether the due hop of the signal is loud, though no spike reaches into it. */
function isUnexplained(group: Group, review: Review): bool {
  if (review.loud.value == 0) return false;
  const loud = i64((review.loud.value * review.noiseQ8.value) >> 8);
  let energy: i64 = 0;
  for (let channel = 0; channel < group.history.columns; channel++)
    energy += energyOfRun(group.history.at(group.now, channel), usize(group.settings.hop) << 1);
  if (energy <= loud * loud) return false;
  for (let hops = -2 * group.settings.lengthHops; hops <= 0; hops++) {
    for (let unit = 0, first = group.firstEntry(hops); unit < group.units; unit++)
      if (group.ledger[first + unit].fitted != 0) return false;
  }
  return true;
}
