// Bursts of noise, such as a muscle's. The running median takes a second to see one, and this takes five hops.
import { Counter, Place, Table } from "../core/arena";
import { levelOfHop } from "../core/levels";

/** A hop is loud at this many times the usual level. */
const LOUD_Q4 = 23;
/** Most hops are quiet, so one is measured only if this many of its first eight samples are beyond the usual level. */
const GLANCE_LEAST = 6;
/** A spike is over in fewer loud hops than this. */
const ONSET_HOPS = 5;
/** A surge outlasts its noise by this many hops, which covers a sorter's delay. */
const HOLD_HOPS = 8;
/** A surge that lasts this long may be for good, so the running median follows it. */
const PATIENCE_HOPS = 250;

@unmanaged
export class Surge {
  /** A running mean of the last few hops' levels. */
  level: i16;
  /** Below `ONSET_HOPS` it counts loud hops in a row, and from there the hold that is left. */
  loudHops: u8;
  /** The hops since the surge began, or 0 if there is none. */
  age: u8;

  @inline
  get isBrief(): bool {
    return this.age > 0 && i32(this.age) < PATIENCE_HOPS;
  }
}

@unmanaged
export class Surges {
  /** One for each row of the output. */
  readonly rows: Table<Surge>;
  /** Hops of one row that lay in a surge. */
  readonly hops: Counter;
}

/** Takes in a hop. Gives the level to pass on: the usual one or, in a surge, the present one negated. */
export function followSurge(surge: Surge, samples: Place, hop: i32, usual: i32, glance: i32): i32 {
  if (surge.loudHops == 0 && glance < GLANCE_LEAST) {
    surge.level = i16(usual);
    return usual;
  }
  const now = levelOfHop(samples, hop);
  const level = surge.level + ((now - surge.level) >> 2);
  const isLoud = now << 4 > LOUD_Q4 * usual;
  let loudHops = i32(surge.loudHops);
  if (surge.age > 0) loudHops = min(loudHops + (isLoud ? 1 : -1), ONSET_HOPS + HOLD_HOPS);
  else if (!isLoud) loudHops = 0;
  else if (++loudHops >= ONSET_HOPS) loudHops = ONSET_HOPS + HOLD_HOPS;
  const isSurging = loudHops >= ONSET_HOPS;
  surge.level = i16(level);
  surge.loudHops = u8(isSurging || isLoud ? loudHops : 0);
  surge.age = u8(isSurging ? min(i32(surge.age) + 1, PATIENCE_HOPS) : 0);
  return isSurging ? -max(level, usual) : usual;
}
