// How far the cells have moved along a probe during a fit: the median shift of their footprints.
import { Matrix, solve } from "ml-matrix";
import { medianOf, rounded, spread, sumBy, times, variance } from "../../../math/statistics.ts";
import { largestOf, maxBy } from "../../../math/vectors.ts";
import type { Positions } from "../../frontend/groups.ts";
import type { GroupTask } from "./learner.ts";

const FRAMES = 12;
const SPIKES = { least: 8, most: 100 };
const UNITS_MIN = 3;
/** A footprint is fitted on the channels that have this share of its peak, and needs this many rows of them. */
const CHANNEL_SHARE = 0.2;
const ROWS_MIN = 3;
/** A probe with one column says nothing of the side. */
const RIDGE = 1e-6;

/** For each frame with enough spikes: their mean peak on each of a group's channels. */
export type Footprints = readonly (readonly number[] | undefined)[];

export interface Motion {
  /** For each frame with an estimate: its middle in the recording, and the cells' displacement in micrometres. */
  readonly seconds: readonly number[];
  readonly micrometres: readonly number[];
}

export function footprintsOf(
  { filtered, gainBits }: GroupTask,
  peaks: readonly number[],
): Footprints {
  const { length } = filtered[0];
  return times(FRAMES, (frame) => {
    const own = spread(
      peaks.filter((peak) => Math.floor((FRAMES * peak) / length) === frame),
      SPIKES.most,
    );
    if (own.length < SPIKES.least) return undefined;
    return filtered.map(
      (samples, row) =>
        sumBy(own, (peak) => samples[Math.round(peak)] ?? 0) / own.length / 2 ** gainBits[row],
    );
  });
}

/** `clock` has the time in the recording of each second of the fit's signal. Undefined without positions, or with too few cells. */
export function motionOf(
  cells: readonly { readonly channels: readonly number[]; readonly footprints: Footprints }[],
  positions: Positions,
  clock: readonly number[],
): Motion | undefined {
  const placed = positions.flatMap((position) => (position ? [position] : []));
  if (placed.length === 0 || placed.length < positions.length) return undefined;
  const along = maxBy([1, 0], (axis) => {
    const spreads = cells.map(({ channels }) =>
      variance(channels.map((own) => placed[own][axis] ?? 0)),
    );
    return medianOf(spreads);
  });
  const shifts = cells.map(({ channels, footprints }) => {
    const places = channels.map((own) => [placed[own][along], placed[own][1 - along]]);
    const depths = footprints.map((peaks) => (peaks ? depthOf(peaks, places) : NaN));
    const known = depths.filter(Number.isFinite);
    const usual = known.length > FRAMES / 2 ? sumBy(known, Number) / known.length : NaN;
    return depths.map((depth) => depth - usual);
  });
  const frames = times(FRAMES, (frame) => ({
    second: clock[Math.floor(((frame + 0.5) * clock.length) / FRAMES)],
    seen: shifts.map((own) => own[frame]).filter(Number.isFinite),
  })).filter(({ seen }) => seen.length >= UNITS_MIN);
  if (frames.length < 2) return undefined;
  return {
    seconds: frames.map(({ second }) => rounded(second)),
    micrometres: frames.map(({ seen }) => Number(medianOf(seen).toFixed(1))),
  };
}

/** The peak of a point source falls as 1 / r, so its inverse square is a parabola along the probe. This gives the vertex, or NaN. */
function depthOf(peaks: readonly number[], places: readonly (readonly number[])[]): number {
  const largest = largestOf(peaks);
  const top = places[peaks.findIndex((peak) => Math.abs(peak) === largest)];
  const near = [...peaks.keys()].filter((at) => Math.abs(peaks[at]) > CHANNEL_SHARE * largest);
  if (new Set(near.map((at) => places[at][0])).size < ROWS_MIN) return NaN;
  const rows = near.map((at) => {
    const [depth, side] = places[at].map((value, axis) => value - top[axis]);
    // An error in a peak grows by the inverse of its cube.
    const size = Math.abs(peaks[at]) / largest;
    return [1, depth, depth ** 2, side, size ** -2].map((term) => term * size ** 3);
  });
  const table = new Matrix(rows);
  const [terms, wanted] = [table.subMatrixColumn([0, 1, 2, 3]), table.subMatrixColumn([4])];
  const [, slope, curve] = solve(
    terms.transpose().mmul(terms).add(Matrix.eye(4).mul(RIDGE)),
    terms.transpose().mmul(wanted),
  ).to1DArray();
  return curve > 0 ? top[0] - slope / (2 * curve) : NaN;
}
