// Brings behaviour from a clock of its own into bins.
import { InputError } from "../../model/errors.ts";
import type { Segment, Signal } from "../formats/holdings.ts";
import { checkValues } from "../limits.ts";
import { timedBlocks } from "./physical.ts";

/** No line is drawn across more than this many missing samples. */
const GAP_SAMPLES = 5;
/** Covers the rounding of a time over a width. */
const SLACK_BINS = 1e-6;
/** Rows this close to the starts of bins, as a share of one, are those bins. */
const ON_GRID = 0.05;

/** Bin k starts at `origin + (first + k) × width`. */
export interface Grid {
  readonly origin: number;
  readonly first: number;
  readonly width: number;
  readonly count: number;
}

/** The whole bins in a span. They lie at multiples of the width, so any two files of one clock share them. */
export function gridOver(
  path: string,
  [start, end]: readonly [number, number],
  width: number,
  columns: number,
): Grid {
  const first = Math.ceil(start / width - SLACK_BINS) + 0;
  const count = Math.floor(end / width + SLACK_BINS) - first;
  if (!(width > 0 && count >= 1))
    throw new InputError(
      `${path}: its ${Number((end - start).toPrecision(4))} s cannot fill bins of ${width} s. Give a width like --bin 50ms.`,
    );
  checkValues(path, count * columns, `Widen --bin from ${width} s`);
  return { origin: 0, first, width, count };
}

export function timesOfGrid({ origin, first, width, count }: Grid): Float64Array {
  return new Float64Array(count).map((_, bin) => origin + (first + bin) * width);
}

/** In bins from the grid's start. */
export function placeOn({ origin, first, width }: Grid, seconds: number): number {
  return (seconds - origin) / width - first + SLACK_BINS;
}

/**
 * Each bin's mean of the straight lines between the samples or, with `isSlope`, of their slope. A bin
 * that is not half covered is NaN. Rows that are already these bins are taken as they are.
 */
export async function alignTo(
  grid: Grid,
  signal: Signal,
  rate: number,
  isSlope: boolean,
): Promise<Float64Array> {
  const columns = signal.channels.length;
  const [sums, covered] = [0, 1].map(() => new Float64Array(grid.count * columns));
  const isOnGrid = ({ seconds }: Segment): boolean =>
    Math.abs(placeOn(grid, seconds) - Math.round(placeOn(grid, seconds))) < ON_GRID;
  const isBinned =
    !isSlope && Math.abs(rate * grid.width - 1) < 1e-4 && signal.segments.every(isOnGrid);
  const gapBins = GAP_SAMPLES / rate / grid.width;
  const last = new Float64Array(columns).fill(NaN);
  const lastAt = last.slice();

  const addLine = (column: number, end: number, value: number): void => {
    const start = lastAt[column];
    const slope = (value - last[column]) / (end - start);
    for (let bin = Math.max(Math.floor(start), 0); bin < Math.min(end, grid.count); bin++) {
      const [from, until] = [Math.max(start, bin), Math.min(end, bin + 1)];
      const mean = isSlope
        ? slope / grid.width
        : last[column] + slope * ((from + until) / 2 - start);
      sums[bin * columns + column] += (until - from) * mean;
      covered[bin * columns + column] += until - from;
    }
  };
  for await (const { times, values } of timedBlocks(signal, rate)) {
    for (let index = 0; index < values.length; index++) {
      const [column, value] = [index % columns, values[index]];
      const at = placeOn(grid, times[Math.floor(index / columns)]);
      if (!Number.isFinite(value)) continue;
      if (isBinned) {
        sums[Math.round(at) * columns + column] = value;
        covered[Math.round(at) * columns + column] = 1;
      } else if (at > lastAt[column] && at - lastAt[column] <= gapBins) addLine(column, at, value);
      [last[column], lastAt[column]] = [value, at];
    }
  }
  return sums.map((sum, index) =>
    covered[index] >= 0.5 - SLACK_BINS ? sum / covered[index] : NaN,
  );
}
