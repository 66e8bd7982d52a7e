// Moves a group along the stream: takes in a hop, and records decisions.
import { Matrix } from "../core/arena";
import { addCorrelation } from "../core/correlation";
import { clampWide, padded } from "../core/fixed";
import { addInterpolated } from "../core/interpolation";
import { mixRuns } from "../core/mixing";
import { SignalFrame, Spike, TIME_BITS } from "../core/ports";
import { clearRun, copyAligned, copyRun, slide } from "../core/windows";
import { Group, MARGIN, Settings } from "./group";
import { awakeBlocks } from "./waking";

const WAVEFORM_BITS = 15;
/** Costs follow the noise's variance up to this many times its deviation at the fit. */
const NOISE_RATIO_MAX_Q8 = 8 << 8;

/** Starts a hop for all groups. */
export function turnLedgers(settings: Settings): void {
  const next = settings.dueSlot.value + 1;
  settings.dueSlot.value = next == settings.slots ? 0 : next;
}

/** Takes in a hop of the group's channels, and matches every waveform to them. */
export function advance(group: Group, input: SignalFrame): void {
  const varianceQ8 = openHop(group, takeIn(group, input));
  slideMatches(group);
  match(group, awakeBlocks(group, varianceQ8));
}

/** Adds a hop to the history, and gives the sum of its rows' noise levels. */
export function takeIn(group: Group, input: SignalFrame): i32 {
  const history = group.history;
  const hop = group.settings.hop;
  for (let channel = 0; channel < history.columns; channel++) {
    copyAligned(history.at(0, channel), history.at(hop, channel), padded(group.newest));
  }
  const mixer = group.mixer;
  for (let channel = 0; channel < history.columns; channel++) {
    const target = history.at(group.newest, channel);
    if (!mixer) copyRun(target, input.samples(group.firstRow + channel, hop), hop);
    else mixRuns(target, hop, input.samples(0, hop), mixer.rows, mixer.weightsQ12.address(channel));
  }
  return levelOf(group, input);
}

/** A group is loud if a quarter of its rows are in a surge. */
function levelOf(group: Group, input: SignalFrame): i32 {
  const mixer = group.mixer;
  const rows = mixer ? mixer.sources : group.history.columns;
  let sum = 0;
  let surging = 0;
  for (let index = 0; index < rows; index++) {
    const row = mixer ? i32(mixer.rows[index]) : group.firstRow + index;
    const level = input.signedLevel(row, group.settings.channels, group.settings.hop);
    sum += abs(level);
    surging += level >>> 31;
  }
  const review = group.review;
  if (review) review.isLoud.value = u8(4 * surging >= rows);
  return sum;
}

/** Sets the costs by that sum, and empties the ledger's newest hop. Gives the noise's variance over the fit's. */
export function openHop(group: Group, level: i32): i32 {
  const settings = group.settings;
  let ratioQ8 = clampWide((i64(level) * group.inverseLevelQ24.value) >> 16, NOISE_RATIO_MAX_Q8);
  const review = group.review;
  if (review) {
    if (!review.isLoud.value) review.isSurging.value = 0;
    else if (!review.isSurging.value) ratioQ8 = 1 << 8;
    review.noiseQ8.value = max(ratioQ8, 1 << 8);
  }
  const varianceQ8 = (ratioQ8 * ratioQ8) >> 8;
  const newest = group.firstEntry(settings.slots - 2 * settings.lengthHops - 1);
  for (let unit = 0, units = group.units; unit < units; unit++) {
    settings.costsQ6[unit] = (max(varianceQ8, 1 << 8) * group.costsQ6[unit]) >> 8;
    group.ledger[newest + unit].fitted = 0;
  }
  return varianceQ8;
}

function slideMatches(group: Group): void {
  if (group.stirredBlocks.value == 0) return;
  const hop = group.settings.hop;
  const kept = max((i32(group.stirredBlocks.value) << 3) - hop, 0);
  slide(group.matches, hop, kept);
  group.stirredBlocks.value = u16(kept >> 3);
}

/** Matches the newest hop from its first block that is awake to its last, and silences the rest. */
function match(group: Group, awake: u32): void {
  const settings = group.settings;
  const lag = settings.lag;
  const end = (32 - clz(awake)) << 3;
  const start = min(ctz(awake) << 3, end);
  const isStirred = i32(group.stirredBlocks.value) << 3 > MARGIN + lag;
  if (awake == 0 && !isStirred) return;
  for (let unit = 0; unit < group.units; unit++) {
    const matches = group.matches;
    if (isStirred && start > 0) clearRun(matches.at(MARGIN + lag, unit), start);
    if (isStirred && end < settings.hop)
      clearRun(matches.at(MARGIN + lag + end, unit), settings.hop - end);
    if (awake == 0) continue;
    const target = matches.at(MARGIN + lag + start, unit);
    const row = group.now + lag + start;
    addCorrelation(target, end - start, group.history, row, group.waveforms, unit, WAVEFORM_BITS);
  }
  if (awake != 0) group.stir(lag + end);
}

/** Copies as much of the group's matches as `target` has rows for. */
export function copyMatches(target: Matrix<i16>, group: Group): void {
  for (let unit = 0; unit < group.units; unit++) {
    copyAligned(target.address(unit), group.matches.address(unit), target.rows);
  }
}

/** Takes a spike out of every unit's column of `matches`, up to the time `end`. */
export function subtract(
  matches: Matrix<i16>,
  end: i32,
  group: Group,
  spike: Spike,
  amplitude: i32,
): void {
  const settings = group.settings;
  const from = max(spike.sample - settings.length + 1, -MARGIN);
  const count = padded(min(spike.sample + settings.span, end) - from);
  const lagQ3 = (from << TIME_BITS) - spike.timeQ3;
  for (let unit = 0; unit < group.units; unit++) {
    const overlaps = group.overlapsOf(spike.unit, unit);
    addInterpolated(
      matches.at(MARGIN + from, unit),
      count,
      settings.kernels,
      overlaps,
      lagQ3,
      -amplitude,
    );
  }
}

/** Writes a spike in the ledger. */
export function enter(group: Group, spike: Spike): void {
  const hop = group.settings.hop;
  const hops = spike.sample / hop;
  const timeQ3 = spike.timeQ3 - ((hops * hop) << TIME_BITS);
  group.entry(hops, spike.unit).assign(spike.unit, timeQ3, spike.fitted, spike.measured);
}

/** Decides on a spike for good. Matches yet to be computed are corrected in advance. */
export function decide(group: Group, spike: Spike): void {
  enter(group, spike);
  subtract(group.matches, i16.MAX_VALUE, group, spike, spike.fitted);
  group.stir(spike.sample + group.settings.span + 8);
}

/** The first sample at which a unit may fire again after the spikes in the ledger. */
export function restedAt(group: Group, unit: i32): i32 {
  if (!group.labels) return restedAfter(group, unit, unit);
  let rested = 0;
  for (let other = 0; other < group.units; other++)
    if (group.periodOf(unit, other) > 0) rested = max(rested, restedAfter(group, other, unit));
  return rested;
}

function restedAfter(group: Group, source: i32, unit: i32): i32 {
  const settings = group.settings;
  // No period is over two refractory times, so an earlier spike has no bearing on the hop that is due.
  const longest = group.labels ? 2 * settings.refractory : settings.refractory;
  const oldest = -settings.lengthHops;
  let hops = settings.slots + 2 * oldest - 1;
  let entry = group.firstEntry(hops) + source;
  for (; hops >= oldest && (hops + 1) * settings.hop + longest > 0; hops--) {
    const spike = group.ledger[entry];
    if (spike.fitted != 0)
      return hops * settings.hop + spike.sample + group.periodAfter(spike, unit);
    entry -= group.units;
    if (entry < 0) entry += group.ledger.length;
  }
  return 0;
}
