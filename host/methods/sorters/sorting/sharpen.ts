// Turns a dense probe's channels away from its large cells, by whitening as if their spikes were noise.
//
// Neighbouring cells look much alike, so a search confuses them where they overlap, and each must be
// matched wherever it is seen. Whitened, they differ more, and most far ones fade out. It costs SNR.
import { Matrix, inverse } from "ml-matrix";
import { clamp } from "../../../math/statistics.ts";
import { inverseRoot, rowVectors } from "../../../math/symmetric.ts";
import type { Cell } from "./cell.ts";
import { momentsOf } from "./projection.ts";

/** The sizes, in SDs, that cells may be brought down to. The least that leaves enough SNR is used. */
const SIZES = [2, 3, 4.5, 7, 10, 15, 22, 33, 50, 75, 110, 170, 250];
/** An own cell keeps this SNR, but no less than the first share of its own and no more than the second. */
const AMPLE = 12;
const KEPT_SHARES = [0.2, 0.85] as const;
const GENTLE_SIZE = 100;

type Rows = Float64Array[];

/** It leaves no own cell's match more noise than an SD of 1. */
export function sharpenerFor(own: readonly Cell[], others: readonly Cell[], length: number): Rows {
  const moments = own.map((cell) => momentsOf(cell, length));
  const crowd = crowdOf([...own, ...others], moments[0].rows, length);
  const trials = SIZES.map((size) => {
    const whitener = whitenerOf(crowd, size);
    const gram = whitener.mmul(whitener);
    const signals = moments.map((part) => gram.dot(part));
    const noise = Math.max(...moments.map((part, at) => gram.mmul(gram).dot(part) / signals[at]));
    const isEnough = own.every(
      ({ amplitude }, at) => signals[at] / noise >= clamp(AMPLE / amplitude, ...KEPT_SHARES) ** 2,
    );
    return { isEnough, whitener: whitener.div(Math.sqrt(noise)) };
  });
  return rowVectors(
    (trials.find(({ isEnough }) => isEnough) ?? trials[trials.length - 1]).whitener,
  );
}

/** For a fit, which must still find faint cells; and what undoes it. */
export function gentleSharpener(
  cells: readonly Cell[],
  channels: number,
  length: number,
): { rows: Rows; undoing: Rows } {
  const whitener = whitenerOf(crowdOf(cells, channels, length), GENTLE_SIZE);
  return { rows: rowVectors(whitener), undoing: rowVectors(inverse(whitener)) };
}

function crowdOf(cells: readonly Cell[], channels: number, length: number): Matrix {
  return cells
    .map((cell) => momentsOf(cell, length).mul(cell.amplitude ** 2))
    .reduce((sum, part) => sum.add(part), Matrix.zeros(channels, channels));
}

function whitenerOf(crowd: Matrix, size: number): Matrix {
  return inverseRoot(Matrix.eye(crowd.rows).add(Matrix.div(crowd, size ** 2)));
}
