// Explains one event by no spike, one, or two that came too close for the codes to part them.
// The group's matches are the event's own here, and times count from its first onset.
import { Counter, Matrix, Table, Vector } from "../../core/arena";
import { multiplyQ15 } from "../../core/fixed";
import { Spike, TIME_BITS } from "../../core/ports";
import { nextAbove, valueAt } from "../../core/windows";
import { IMPOSSIBLE, gainOf, halfProduct, hopeOf, overlapQ15 } from "../evidence";
import { Group, MARGIN } from "../group";
import { nextPeak, placeAtPeak } from "../peaks";
import { copyMatches, restedAt, subtract } from "../stream";

/** The two spikes of a pair are placed in turn, each with the other taken out. */
const PLACINGS = 6;
/** A waveform is taken to miss at most one part in this many of its spike. */
const MISFIT_RATIO = 5;

/** In `spikes`, after the two that are the answer. */
const enum Draft {
  First = 2,
  Second = 3,
  Candidate = 4,
}

@unmanaged
export class Resolver {
  /** An event has the onsets this far to either side of its centre. */
  readonly reach: i32;
  readonly seeksPairs: i32;
  readonly spikes: Table<Spike>;
  /** Room for the matches less one spike, and for the first onset at which each unit may fire. */
  readonly left: Matrix<i16>;
  readonly rested: Vector<i32>;
  /** Events that no unit was worth. */
  readonly unclaimed: Counter;

  @inline
  get end(): i32 {
    return 2 * this.reach + 1;
  }
}

export function resolve(resolver: Resolver, group: Group, first: i32): i32 {
  for (let unit = 0; unit < group.units; unit++) {
    resolver.rested[unit] = min(max(restedAt(group, unit) - first, 0), resolver.end);
  }
  const spikes = resolver.spikes;
  const alone = placeBest(spikes[0], resolver, group, group.matches, -1);
  copyMatches(resolver.left, group);
  if (alone > 0) takeOut(resolver, group, spikes[0]);
  if (resolver.seeksPairs && isMoreLeft(resolver, group) && placePair(resolver, group) > alone) {
    spikes[0] = spikes[Draft.First];
    spikes[1] = spikes[Draft.Second];
    return 2;
  }
  if (alone > 0 && !isMisfit(group, spikes[0], first)) return 1;
  resolver.unclaimed.add(1);
  return 0;
}

/** Sets a spike to the one with the most gain, of any unit but `other`. Gives that gain, or 0 if none has any. */
function placeBest(
  spike: Spike,
  resolver: Resolver,
  group: Group,
  matches: Matrix<i16>,
  other: i32,
): i32 {
  const candidate = resolver.spikes[Draft.Candidate];
  const end = resolver.end;
  let best = 0;
  for (let unit = 0; unit < group.units; unit++) {
    if (unit == other) continue;
    const own = matches.at(MARGIN, unit);
    let sample = resolver.rested[unit];
    for (; (sample = nextPeak(group, own, sample, end)) < end; sample += 2) {
      if (hopeOf(group, unit, valueAt(own, sample)) <= best) continue;
      placeAtPeak(candidate, group, unit, own, sample);
      const gain = gainOf(group, unit, candidate.measured);
      if (gain <= best) continue;
      best = gain;
      spike.assign(unit, candidate.timeQ3, candidate.fitted, candidate.measured);
    }
  }
  return best;
}

function takeOut(resolver: Resolver, group: Group, spike: Spike): void {
  copyMatches(resolver.left, group);
  subtract(resolver.left, resolver.left.rows - MARGIN, group, spike, spike.fitted);
}

function isMoreLeft(resolver: Resolver, group: Group): bool {
  const end = resolver.end;
  for (let unit = 0; unit < group.units; unit++) {
    if (nextAbove(resolver.left.at(MARGIN, unit), 0, end, group.settings.gate) < end) return true;
  }
  return false;
}

/** Gives the gain of the best pair, which it leaves in the drafts. */
function placePair(resolver: Resolver, group: Group): i32 {
  if (!guessPair(resolver, group)) return IMPOSSIBLE;
  let gain = 0;
  let heldGain = 0;
  for (let turn = 0; turn < PLACINGS; turn++) {
    const held = resolver.spikes[Draft.First + (turn & 1)];
    const moved = resolver.spikes[Draft.Second - (turn & 1)];
    // The held spike's gain was net of what it shared with the other, which is about to move.
    if (turn == PLACINGS - 1) heldGain = gain + sharedBy(group, held, moved);
    takeOut(resolver, group, held);
    gain = placeBest(moved, resolver, group, resolver.left, held.unit);
    if (gain == 0) return IMPOSSIBLE;
  }
  const one = i32(resolver.spikes[Draft.First].fitted);
  const other = i32(resolver.spikes[Draft.Second].fitted);
  return max(one, other) > MISFIT_RATIO * min(one, other) ? IMPOSSIBLE : heldGain + gain;
}

/** The product of two spikes, in Q6 nats. */
function sharedBy(group: Group, one: Spike, other: Spike): i32 {
  const overlap = overlapQ15(group, other.unit, one.unit, one.timeQ3 - other.timeQ3);
  return 2 * halfProduct(one.fitted, multiplyQ15(other.fitted, overlap));
}

/** Tries every two units at every two whole onsets, at their usual sizes. */
function guessPair(resolver: Resolver, group: Group): bool {
  let best = IMPOSSIBLE;
  for (let unit = 1; unit < group.units; unit++) {
    const usual = group.amplitude(unit);
    for (let sample = resolver.rested[unit]; sample < resolver.end; sample++) {
      const match = valueAt(group.matchesOf(unit), sample);
      if (match <= usual >> 2) continue;
      const own = gainAtUsual(group, unit, match);
      for (let other = 0; other < unit; other++) {
        const overlaps = group.overlapsOf(unit, other);
        for (let onset = resolver.rested[other]; onset < resolver.end; onset++) {
          const shared = multiplyQ15(usual, valueAt(overlaps, onset - sample));
          const gain =
            own + gainAtUsual(group, other, valueAt(group.matchesOf(other), onset) - shared);
          if (gain <= best) continue;
          best = gain;
          resolver.spikes[Draft.First].assign(unit, sample << TIME_BITS, usual, usual);
        }
      }
    }
  }
  return best > IMPOSSIBLE;
}

/** The match is within ±2¹⁶. */
function gainAtUsual(group: Group, unit: i32, match: i32): i32 {
  const usual = group.amplitude(unit);
  return 2 * halfProduct(usual, match) - halfProduct(usual, usual) - group.settings.costsQ6[unit];
}

/** Whether a far larger spike has just been decided, of which this may be no more than the error. */
function isMisfit(group: Group, spike: Spike, first: i32): bool {
  const settings = group.settings;
  for (let hops = -1; hops <= 1; hops++) {
    for (let unit = 0; unit < group.units; unit++) {
      const other = group.entry(hops, unit);
      const lag = hops * settings.hop + other.sample - first - spike.sample;
      if (other.fitted > MISFIT_RATIO * i32(spike.fitted) && abs(lag) <= settings.ahead)
        return true;
    }
  }
  return false;
}
