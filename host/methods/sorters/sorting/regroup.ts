// Splits a cell whose spikes are of several kinds, and merges cells whose spikes are of one.
import type { Random } from "../../../math/random.ts";
import { spread } from "../../../math/statistics.ts";
import { maxBy } from "../../../math/vectors.ts";
import { TIME_STEPS } from "../../../model/ports.ts";
import { cutOut } from "../interpolation.ts";
import { Snippets } from "../snippets.ts";
import { type Cell, cellOf, overlapOf, spanOf, timesOf } from "./cell.ts";
import { APART_ON_TRIAL, coexist, divide, partition } from "./divide.ts";
import { type Sorting, snippetsOf } from "./sorting.ts";

const SNIPPETS_MAX = 1200;
/** Cells that match each other less than this are not compared. */
const LIKENESS_MIN = 0.75;
/** Nor are those whose shapes differ by this many SDs of the noise, and by this angle's cosine. */
const DISTANCE_MAX = 7;
const LIKENESS_SURE = 0.93;
const RARE_SHARE = 0.2;
/** One cell does not fire at sizes further apart than this, unless it drifts from one to the other. */
const SIZE_RATIO_MAX = 2;

/** The cells that a unit splits into, or undefined if it is one. */
export function split(sorting: Sorting, unit: number, random: Random): Cell[] | undefined {
  const onsets = spread(sorting.onsets[unit], SNIPPETS_MAX);
  const snippets = snippetsOf(sorting, sorting.cells[unit], onsets);
  const parts = partition(snippets, timesOf(onsets), sorting.window.length, random, APART_ON_TRIAL);
  if (parts.length < 2) return undefined;
  const { tail, spill } = sorting.cells[unit];
  const chance = sorting.onsets[unit].length / sorting.signal[0].length;
  return parts.map((own) => ({
    ...cellOf(own, (chance * own.count) / snippets.count),
    tail,
    spill,
  }));
}

export interface Pair {
  readonly kept: number;
  readonly joined: number;
  /** How much later `joined`'s window starts, in the same spike, than `kept`'s. */
  readonly lag: number;
  readonly likeness: number;
}

/** The pairs of units that could be one, the most alike first. */
export function similarPairs({ cells, onsets, window }: Sorting, units: readonly number[]): Pair[] {
  const pairs = units.flatMap((one, index) =>
    units.slice(0, index).map((other): Pair => {
      const [kept, joined] =
        onsets[one].length > onsets[other].length ? [one, other] : [other, one];
      const overlap = overlapOf(cells[kept], cells[joined], window.length);
      const best = overlap.indexOf(Math.max(...overlap));
      const times = Array.from(
        { length: TIME_STEPS + 1 },
        (_, step) => best + step / TIME_STEPS - 0.5,
      );
      const values = times.map((time) => cutOut([overlap], time, 1)[0]);
      const likeness = Math.max(...values);
      return { kept, joined, lag: times[values.indexOf(likeness)] - window.length, likeness };
    }),
  );
  const isClose = ({ kept, joined, likeness }: Pair): boolean => {
    const distance =
      Math.min(cells[kept].amplitude, cells[joined].amplitude) * Math.sqrt(1 - likeness ** 2);
    return likeness >= LIKENESS_SURE || (likeness >= LIKENESS_MIN && distance <= DISTANCE_MAX);
  };
  return pairs.filter(isClose).sort((one, other) => other.likeness - one.likeness);
}

/** The cell that a pair merges into, or undefined if they are two. */
export function merge(
  sorting: Sorting,
  { kept, joined, lag }: Pair,
  random: Random,
): Cell | undefined {
  const { cells, onsets, window } = sorting;
  const [one, other] = [cells[kept].amplitude, cells[joined].amplitude];
  const isUnequal = Math.max(one / other, other / one) > SIZE_RATIO_MAX;
  if (isUnequal && coexist(timesOf(onsets[kept]), timesOf(onsets[joined]))) return undefined;

  const count = onsets[kept].length + onsets[joined].length;
  const [first, second] = [onsets[kept], onsets[joined]].map((all) =>
    spread(all, Math.max(Math.ceil((SNIPPETS_MAX * all.length) / count), 30)),
  );
  const snippets = Snippets.join([
    snippetsOf(sorting, cells[kept], first),
    snippetsOf(sorting, cells[joined], second, -lag),
  ]);
  const isRare = onsets[joined].length < RARE_SHARE * count;
  const hint = isRare
    ? cutOut(spanOf(cells[joined], window.length), -lag, window.length)
    : undefined;
  const labels = divide(snippets, timesOf([...first, ...second]), window.length, random, { hint });
  if (commonest(labels.subarray(0, first.length)) !== commonest(labels.subarray(first.length)))
    return undefined;
  return { ...cells[kept], ...cellOf(snippets, count / sorting.signal[0].length) };
}

function commonest(labels: Int32Array): number {
  return maxBy([...new Set(labels)], (label) => labels.filter((other) => other === label).length);
}
