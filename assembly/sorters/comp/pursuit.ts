// Orthogonal matching pursuit over the hop that is due and the lag after it.
import { Counter, Matrix, Place, Table } from "../../core/arena";
import { clamp, roundShift } from "../../core/fixed";
import { REACH } from "../../core/interpolation";
import { Spike } from "../../core/ports";
import { gainOf } from "../evidence";
import { Group, MARGIN } from "../group";
import { nextHopeful, placeAtPeak } from "../peaks";
import { copyMatches, restedAt, subtract } from "../stream";
import { Factor, appendAtom, solve } from "./least-squares";

/** All of it is scratch. */
@unmanaged
export class Pursuit {
  /** The group's matches, less the atoms chosen so far. */
  readonly matches: Matrix<i16>;
  readonly atoms: Table<Spike>;
  readonly candidate: Table<Spike>;
  readonly factor: Factor;
  /** Pursuits that ended with more to explain. */
  readonly capped: Counter;

  @inline
  matchesOf(unit: i32): Place {
    return this.matches.at(MARGIN, unit);
  }
}

/** Chooses atoms until none is worth its cost, and returns how many. */
export function pursue(pursuit: Pursuit, group: Group): i32 {
  copyMatches(pursuit.matches, group);
  let count = 0;
  while (pick(pursuit, group, count)) {
    if (
      count == pursuit.factor.excess.length ||
      !appendAtom(pursuit.factor, group, pursuit.atoms, count)
    ) {
      pursuit.capped.add(1);
      break;
    }
    pursuit.atoms[count++].fitted = 0;
    refit(pursuit, group, count);
  }
  return count;
}

/** Puts the atom with the most gain after the first `count`. False if none has any. */
function pick(pursuit: Pursuit, group: Group, count: i32): bool {
  const end = group.settings.hop + group.settings.lag - REACH;
  const candidate = pursuit.candidate[0];
  let best = 0;
  for (let unit = 0; unit < group.units; unit++) {
    const matches = pursuit.matchesOf(unit);
    const start = max(restedAt(group, unit), 0);
    for (
      let sample = nextHopeful(group, unit, matches, start, end, best);
      sample < end;
      sample = nextHopeful(group, unit, matches, sample + 2, end, best)
    ) {
      if (isRefractory(group, pursuit.atoms, count, unit, sample)) continue;
      placeAtPeak(candidate, group, unit, matches, sample);
      const gain = gainOf(group, unit, candidate.measured);
      if (gain <= best) continue;
      best = gain;
      pursuit.atoms[count] = candidate;
    }
  }
  return best > 0;
}

function isRefractory(group: Group, atoms: Table<Spike>, count: i32, unit: i32, sample: i32): bool {
  for (let index = 0; index < count; index++) {
    const atom = atoms[index];
    if (abs(atom.sample - sample) < group.periodOf(unit, atom.unit)) return true;
  }
  return false;
}

/** Solves for all amplitudes again, and corrects the matches for those that changed. */
function refit(pursuit: Pursuit, group: Group, count: i32): void {
  solve(pursuit.factor, count);
  const end = group.settings.hop + group.settings.lag;
  for (let index = 0; index < count; index++) {
    const atom = pursuit.atoms[index];
    const step = roundShift<i32>(pursuit.factor.stepsQ8[index], 8);
    const fitted = clamp(group.amplitude(atom.unit) + step, 0, i16.MAX_VALUE);
    if (fitted != atom.fitted) subtract(pursuit.matches, end, group, atom, fitted - atom.fitted);
    atom.fitted = i16(fitted);
  }
}
