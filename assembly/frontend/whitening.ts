// The end of a hop for one group of channels: blanking, whitening and the level of the noise.
import { Counter, Matrix, Place, Vector } from "../core/arena";
import { addCorrelation } from "../core/correlation";
import { followMedian, glanceAt } from "../core/levels";
import { LEVEL_BITS, SignalFrame } from "../core/ports";
import { clearRun, copyAligned } from "../core/windows";
import { Surges, followSurge } from "./surges";

const FILTER_BITS = 10;
/** After blanking, the output waits this many hops for the history to fill with signal. */
const REFILL_HOPS = 2;

/** What the groups share. */
@unmanaged
export class Whitening {
  readonly hop: i32;
  /** The channels of all groups. */
  readonly rows: i32;
  /** How long blanking lasts after a channel moves again. */
  readonly settleHops: i32;
  /** For each input channel, not zero if it has changed in this hop. */
  readonly moved: Vector<i32>;
  readonly blanked: Counter;
  /** Null in a model that does not watch for bursts of noise. */
  readonly surges: Surges | null;
}

@unmanaged
export class Whitener {
  /** Its first member's place in the output. */
  readonly firstRow: i32;
  /** Its members' places in the input. */
  readonly channels: Vector<i16>;
  /** Each member is scaled by this power of two, to give its noise about six bits. */
  readonly gainBits: Vector<i16>;
  /** A member that passes this, once scaled, has an artifact. */
  readonly limits: Vector<i16>;
  /** From each member to each, in Q10: the low-pass and the whitening together. */
  readonly filters: Matrix<i16>;
  readonly history: Matrix<i16>;
  readonly blankHops: Vector<u8>;
  readonly levelsQ16: Vector<i32>;
}

/** Writes a group's hop to its rows of the output. */
export function whiten(
  output: SignalFrame,
  group: Whitener,
  shared: Whitening,
  adapts: bool,
): void {
  const hop = shared.hop;
  const row = group.firstRow;
  const members = group.channels.length;
  const taps = group.filters.rows;
  for (let member = 0; member < members; member++) blankIfFlat(group, member, shared);
  for (let member = 0; member < members; member++) {
    const samples = output.samples(row + member, hop);
    let level = levelOf(group, member);
    clearRun(samples, hop);
    if (group.blankHops[member] > 0) {
      group.blankHops[member]--;
      shared.blanked.add(hop);
    } else {
      addCorrelation(samples, hop, group.history, 1, group.filters, member, FILTER_BITS);
      if (adapts) level = followNoise(group, member, shared, samples);
    }
    output.setLevel(row + member, shared.rows, hop, level);
  }
  for (let member = 0; member < members; member++) {
    copyAligned(group.history.at(0, member), group.history.at(hop, member), taps);
  }
}

function levelOf(group: Whitener, member: i32): i32 {
  return group.levelsQ16[member] >> (16 - LEVEL_BITS);
}

/** Gives the level to pass on. A brief surge leaves the running median alone. */
function followNoise(group: Whitener, member: i32, shared: Whitening, samples: Place): i32 {
  const surges = shared.surges;
  const surge = surges ? surges.rows[group.firstRow + member] : null;
  const levelQ16 = group.levelsQ16[member];
  const glance = glanceAt(samples, levelQ16);
  if (!surge || !surge.isBrief) group.levelsQ16[member] = followMedian(levelQ16, glance);
  const usual = levelOf(group, member);
  if (!surge) return usual;
  const level = followSurge(surge, samples, shared.hop, usual, glance);
  if (level < 0) changetype<Surges>(surges).hops.add(1);
  return level;
}

/** A hop without change is a rail, a gap or a dead wire. Its neighbours must not see it ring. */
function blankIfFlat(group: Whitener, member: i32, shared: Whitening): void {
  if (shared.moved[group.channels[member]] == 0) group.blankHops[member] = u8(shared.settleHops);
  if (i32(group.blankHops[member]) > REFILL_HOPS) {
    clearRun(group.history.at(0, member), group.history.rows);
  }
}
