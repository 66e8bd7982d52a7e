// Viterbi over the joint states of all units, searched by onsets, with decisions after a fixed lag.
import { Vector } from "../../core/arena";
import { saturate } from "../../core/fixed";
import { REACH, interpolate } from "../../core/interpolation";
import { SignalFrame, SpikeFrame, TIME_BITS, inputFrame, outputFrame } from "../../core/ports";
import { Stage } from "../../core/stage";
import { Group, Settings } from "../group";
import { closeHop } from "../review";
import { retractIfShadow } from "../shadows";
import { advance, decide, turnLedgers } from "../stream";
import { Beam, Path, isSameOnset } from "./beam";
import { survey } from "./outlook";
import { isPlain, summitAfter } from "./plain";
import { Search, WAKE, step } from "./search";

@unmanaged
export class Hmm {
  readonly settings: Settings;
  readonly groups: Vector<Group>;
  readonly beams: Vector<Beam>;
  readonly search: Search;
}

export function runHmm(stage: Stage, frames: i32, mode: i32): i32 {
  const hmm = changetype<Hmm>(stage.body);
  for (let frame = 0; frame < frames; frame++) {
    const output = outputFrame<SpikeFrame>(stage, frame);
    output.count = 0;
    turnLedgers(hmm.settings);
    for (let index = 0; index < hmm.groups.length; index++) {
      const group = hmm.groups[index];
      advance(group, inputFrame<SignalFrame>(stage, frame));
      explainByViterbi(hmm, index);
      closeHop(output, group, mode);
    }
  }
  return frames;
}

export function explainByViterbi(hmm: Hmm, index: i32): void {
  searchHop(hmm.search, hmm.groups[index], hmm.beams[index]);
  measure(hmm.groups[index], hmm.search.memory);
}

/** While all units rest and no match stands out, a hop costs one scan at most. */
function searchHop(search: Search, group: Group, beam: Beam): void {
  if (group.isCalm && beam.isResting) return;
  const settings = group.settings;
  const outlook = search.outlook;
  const start = settings.lag - settings.ahead - REACH;
  const end = start + settings.hop;
  const horizon = end + settings.ahead;
  const leastQ6 = -search.marginQ6 >> 1;
  survey(outlook, group, max(start - WAKE, 0), horizon, leastQ6);
  if (outlook.count.value == 0 && beam.isResting) return;

  let doubtedUntil = start;
  for (let sample = start; sample < end; sample++) {
    if (beam.isResting && outlook.count.value == 0) break;
    const summit =
      beam.isResting && sample >= doubtedUntil ? summitAfter(outlook, sample, settings.ahead) : -1;
    if (summit >= 0) {
      const peak = outlook.peaks[summit];
      doubtedUntil = peak.sample + 1;
      const seen = min(doubtedUntil + settings.ahead, horizon);
      if (outlook.gainsQ6[summit] > 0 && isPlain(search.leftover, group, peak, sample, seen)) {
        sample = peak.sample;
        if (sample >= end) break;
        decide(group, peak);
        survey(outlook, group, sample + 1, horizon, leastQ6);
        continue;
      }
    }
    step(search, group, beam, sample);
    const only = beam.paths[0];
    if (beam.size.value > 1 || only.count == 0 || only.countFrom(sample + 2 - search.memory) > 0)
      continue;
    while (only.count > 0) decideOldest(group, beam, only);
    survey(outlook, group, sample + 1, horizon, leastQ6);
  }
  decideDue(search, group, beam);
  shiftPaths(beam, settings.hop);
}

/** All paths start with the same onset as `best`. */
function decideOldest(group: Group, beam: Beam, best: Path): void {
  decide(group, best[0]);
  for (let index = 0; index < beam.size.value; index++) beam.paths[index].dropOldest();
}

/** Follows the best path through the hop that is due, and drops the paths that disagree. */
function decideDue(search: Search, group: Group, beam: Beam): void {
  const hop = group.settings.hop;
  const survivors = beam.size.value;
  search.draft[0] = beam.paths[beam.extreme(1)];
  const best = search.draft[0];
  for (let isDue = true; isDue;) {
    isDue = best.count > 0 && best[0].sample < hop;
    for (let index = beam.size.value - 1; index >= 0; index--) {
      const path = beam.paths[index];
      const hasDue = path.count > 0 && path[0].sample < hop;
      if (hasDue != isDue || (isDue && !isSameOnset(path[0], best[0]))) beam.remove(index);
    }
    if (!isDue) break;
    decideOldest(group, beam, best);
    best.dropOldest();
  }
  if (beam.size.value < survivors) search.unmerged.add(1);
}

/** Counts times from the next hop, and scores from the best path's. */
function shiftPaths(beam: Beam, hop: i32): void {
  const best = beam.paths[beam.extreme(1)].score;
  for (let index = 0; index < beam.size.value; index++) {
    const path = beam.paths[index];
    path.score -= best;
    path.rank -= best;
    for (let onset = 0; onset < path.count; onset++) {
      path[onset].timeQ3 = i16(max(path[onset].timeQ3 - (hop << TIME_BITS), -4));
    }
  }
}

/** By now the neighbours of a spike that is due have been subtracted too. */
function measure(group: Group, memory: i32): void {
  for (let unit = 0; unit < group.units; unit++) {
    const spike = group.entry(0, unit);
    if (spike.fitted == 0) continue;
    const left = interpolate(group.settings.kernels, group.matchesOf(unit), spike.timeQ3);
    spike.measured = i16(saturate(spike.fitted + left));
    retractIfShadow(group, spike, spike.sample + memory);
  }
}
