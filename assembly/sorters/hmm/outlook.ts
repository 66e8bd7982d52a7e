// The peaks of the matches around a hop, which tell the search when to wake and what is coming.
//
// An onset is credited with its whole waveform at once. So a path that takes the side lobe of a
// coming spike would outscore the path that waits for it, unless both are ranked with that spike.
import { Counter, Scalar, Table, Vector } from "../../core/arena";
import { Spike } from "../../core/ports";
import { gainOf } from "../evidence";
import { Group } from "../group";
import { nextHopeful, placeAtPeak } from "../peaks";
import { restedAt } from "../stream";

const STALE = -2;

@unmanaged
export class Outlook {
  readonly count: Scalar<i32>;
  readonly peaks: Table<Spike>;
  readonly gainsQ6: Vector<i32>;
  /** The peak that the paths' ranks were last worked out with, −1 for none, or `STALE`. */
  readonly rankedWith: Scalar<i32>;
  readonly full: Counter;

  /** The peak with the most gain from one sample up to another, or −1. */
  best(start: i32, end: i32): i32 {
    let found = -1;
    for (let index = 0; index < this.count.value; index++) {
      if (u32(this.peaks[index].sample - start) >= u32(end - start)) continue;
      if (found < 0 || this.gainsQ6[index] > this.gainsQ6[found]) found = index;
    }
    return found;
  }
}

/** Lists the peaks from `start` up to `end` that could gain more than `leastQ6`. */
export function survey(outlook: Outlook, group: Group, start: i32, end: i32, leastQ6: i32): void {
  let count = 0;
  for (let unit = 0; unit < group.units; unit++) {
    const matches = group.matchesOf(unit);
    for (
      let sample = nextHopeful(group, unit, matches, start, end, leastQ6);
      sample < end;
      sample = nextHopeful(group, unit, matches, sample + 2, end, leastQ6)
    ) {
      if (sample < restedAt(group, unit)) continue;
      if (count == outlook.peaks.length) {
        outlook.full.add(1);
        break;
      }
      placeAtPeak(outlook.peaks[count], group, unit, matches, sample);
      outlook.gainsQ6[count] = gainOf(group, unit, outlook.peaks[count].measured);
      count++;
    }
  }
  outlook.count.value = count;
  outlook.rankedWith.value = STALE;
}
