// The few waveforms whose sums make any spike of a group, on any of its channels.
import { Matrix } from "ml-matrix";
import { clamp, dot, runsOf, sumOf } from "../../../math/statistics.ts";
import { principalAxes } from "../../../math/symmetric.ts";
import { cutOut } from "../interpolation.ts";
import type { Cell } from "../sorting/cell.ts";

const SIZES = [3, 6] as const;
/** Each cell's waveform keeps this share of its energy, if the largest basis allows. */
const KEPT_SHARE = 0.97;
/** A filter's norm is this power of its component's share of the first one's variance. */
const WEIGHT_POWER = 0.4;
const VARIANCE_SHARE_MIN = 0.003;
/** A filter fades out over this part of its length. Its end would otherwise code a spike that has no onset in view yet. */
const FADE = [0.55, 0.85] as const;
/** A spike falls anywhere between two samples. */
const SHIFTS = [-1 / 3, 0, 1 / 3];

export interface Basis {
  readonly axes: readonly Float64Array[];
  /** The same as filters. Minor ones are smaller and so cost more, or a spike could be coded as well at any nearby onset. */
  readonly filters: readonly Float64Array[];
}

/** The principal components of the cells' channels. Every cell weighs the same, however small or rare. */
export function basisOf(cells: readonly Cell[], length: number): Basis {
  const pieces = cells.map(({ waveform }) =>
    SHIFTS.flatMap((shift) => runsOf(cutOut(runsOf(waveform, length), shift, length), length)),
  );
  const all = new Matrix(pieces.flat());
  const principal = principalAxes(all.transpose().mmul(all));
  const axes = principal.map(({ axis }) => axis);
  const keptBy = (size: number, own: readonly Float64Array[]): number =>
    sumOf(own.flatMap((piece) => axes.slice(0, size).map((axis) => dot(axis, piece) ** 2))) /
    SHIFTS.length;
  let size: number = SIZES[0];
  while (size < SIZES[1] && pieces.some((own) => keptBy(size, own) < KEPT_SHARE)) size++;
  const filters = axes.slice(0, size).map((axis, at) => {
    const norm =
      Math.max(principal[at].variance / principal[0].variance, VARIANCE_SHARE_MIN) ** WEIGHT_POWER;
    return axis.map(
      (value, tap) => norm * value * clamp((FADE[1] - tap / length) / (FADE[1] - FADE[0]), 0, 1),
    );
  });
  return { axes: axes.slice(0, size), filters };
}

/** One axis for each feature, over a snippet of `length` samples a channel: each of the basis on each channel. */
export function featureAxes(
  basis: readonly Float64Array[],
  channels: number,
  length: number,
): Float64Array[] {
  return Array.from({ length: channels * basis.length }, (_, feature) => {
    const axis = new Float64Array(channels * length);
    axis.set(basis[feature % basis.length], Math.floor(feature / basis.length) * length);
    return axis;
  });
}
