// What two spike trains say about being one cell's. Times are in seconds, and in order.
import { firstFrom, sumBy, times } from "../../../math/statistics.ts";

type Train = readonly number[];

/** One cell does not fire twice within the first time, and a spike shapes those that follow within about the others. */
const REFRACTORY_SECONDS = 0.0015;
const BURST_SECONDS = [0.01, 0.02];
/** In SDs of the count that chance gives. */
const SIGNIFICANCE = 4.5;
/** In a burst, at least this share of the rarer train's spikes follow or precede the other's. */
const BURST_SHARE = 0.2;
/** A trough in the cross-correlogram has up to this share of the count that chance gives. */
const TROUGH_SHARE = 0.3;
/** Turns are looked for in this many frames. Trains that take them meet this much less than by chance, at rates within this factor. */
const FRAMES = 20;
const TURNS = { overlap: 0.65, rateRatio: 3 };

/** The pairs in which the second train's spike follows the first's by a lag in this range. */
function pairsWithin(first: Train, second: Train, from: number, until: number): number {
  return sumBy(first, (time) => firstFrom(second, time + until) - firstFrom(second, time + from));
}

/** A `share` of the rarer train's spikes may be violations besides. */
export function shareRefractoryPeriod(
  first: Train,
  second: Train,
  seconds: number,
  share: number,
): boolean {
  const chance = (2 * REFRACTORY_SECONDS * first.length * second.length) / seconds;
  const allowed = TROUGH_SHARE * chance + share * Math.min(first.length, second.length);
  return pairsWithin(first, second, -REFRACTORY_SECONDS, REFRACTORY_SECONDS) <= allowed;
}

/** Whether one follows the other in bursts, or never does. Some recordings have had their overlaps taken out, so short lags do not count. */
export function shareBursts(first: Train, second: Train, seconds: number): boolean {
  const gap = 2 * REFRACTORY_SECONDS;
  const rarer = Math.min(first.length, second.length);
  return BURST_SECONDS.some((reach) => {
    const chance = ((reach - gap) * first.length * second.length) / seconds;
    const sides = [pairsWithin(first, second, gap, reach), pairsWithin(second, first, gap, reach)];
    const doubt = SIGNIFICANCE * Math.sqrt(chance);
    return (
      Math.max(...sides) - chance >= Math.max(doubt, BURST_SHARE * rarer) ||
      Math.min(...sides) <= Math.min(chance - doubt, TROUGH_SHARE * chance)
    );
  });
}

/** Whether one fires while the other does not, at much the same rate, as the stages of a drift do. */
export function takeTurns(first: Train, second: Train, seconds: number): boolean {
  const [one, other] = [first, second].map((train) =>
    times(
      FRAMES,
      (at) =>
        firstFrom(train, ((at + 1) * seconds) / FRAMES) - firstFrom(train, (at * seconds) / FRAMES),
    ),
  );
  const frames = [...one.keys()].filter((at) => one[at] + other[at] > 0);
  const overlap =
    (FRAMES * sumBy(frames, (at) => one[at] * other[at])) / first.length / second.length;
  const share = first.length / (first.length + second.length);
  const chiSquare = sumBy(frames, (at) => {
    const both = one[at] + other[at];
    return (one[at] - share * both) ** 2 / (both * share * (1 - share));
  });
  // A rare stage fills only a part of its frames, so only the rarer train may be the slower.
  const [rare, common] = (share < 0.5 ? [one, other] : [other, one]).map(
    (counts) => sumBy(counts, (count) => count ** 2) / sumBy(counts, Number),
  );
  return (
    overlap <= TURNS.overlap &&
    chiSquare >= frames.length + SIGNIFICANCE * Math.sqrt(2 * frames.length) &&
    rare <= TURNS.rateRatio * common
  );
}
