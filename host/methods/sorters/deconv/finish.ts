// From the cells that were discovered to a basis, and to a cluster that drifts for each unit.
import { Matrix } from "ml-matrix";
import { meanRow } from "../../../math/ridge.ts";
import { dot } from "../../../math/statistics.ts";
import { principalAxes, rowVectors } from "../../../math/symmetric.ts";
import { codedWindowFor } from "../coding/window.ts";
import { Snippets } from "../snippets.ts";
import { compShape } from "../comp/ksvd.ts";
import { type Cell, cellOf, reframe, timesOf } from "../sorting/cell.ts";
import { type Cluster, fitClusters } from "../sorting/clusters.ts";
import { coexist } from "../sorting/divide.ts";
import type { Finish } from "../sorting/learner.ts";
import { type Clock, type Labelled, pointsOf, wanderOf } from "../sorting/points.ts";
import { type Pair, similarPairs } from "../sorting/regroup.ts";
import { type Sorting, snippetsOf, sortWith, withSpikes, withUnits } from "../sorting/sorting.ts";
import { type Basis, basisOf, featureAxes } from "./basis.ts";

const POINTS = 8000;
const ROUNDS = 8;

/** A cluster as the device starts with it. Each list has a value for each axis. */
export interface Tracker {
  readonly share: number;
  readonly axes: readonly Float64Array[];
  readonly scales: readonly number[];
  readonly mean: readonly number[];
  /** The variance of the mean over the recording, and what it gains in a second. */
  readonly doubts: readonly number[];
  readonly wanders: readonly number[];
}

export const finishDeconv: Finish = (discovered, clock) => {
  const sorting = joinStages(discovered, clock);
  const { basis, points } = measure(sorting, clock);
  const { clusters } = fitClusters(points, points.labels, sorting.cells.map(wanderOf), ROUNDS);
  const trackers = clusters.map((cluster, unit) => trackerOf(cluster, points, unit));
  return { sorting, notes: basis, cellNotes: trackers };
};

/** The features of spikes, in the device's window or that many samples after it. */
function measure(
  sorting: Sorting,
  clock: Clock,
  shifts = sorting.cells.map(() => 0),
): { basis: Basis; points: Labelled } {
  const { cells, window, signal } = sorting;
  const coded = codedWindowFor(clock.input.sampleRate);
  const starts = shifts.map((shift) => shift + window.lead - coded.lead);
  const basis = basisOf(
    cells.map((cell, unit) => reframe(cell, window.length, starts[unit], coded)),
    coded.length,
  );
  const axes = featureAxes(basis.axes, signal.length, window.length);
  return { basis, points: pointsOf(sorting, clock, axes, starts, POINTS) };
}

/** A cell that drifts far is discovered as several, one after another. Those are joined again. */
function joinStages(sorting: Sorting, clock: Clock): Sorting {
  const times = sorting.onsets.map((own) => timesOf(own));
  const pair = similarPairs(sorting, [...sorting.cells.keys()]).find(
    (pair) => !coexist(times[pair.kept], times[pair.joined]) && isOneCluster(sorting, pair, clock),
  );
  if (!pair) return sorting;
  const cells = sorting.cells.flatMap((cell, unit) =>
    unit === pair.joined ? [] : unit === pair.kept ? joinedCell(sorting, pair) : cell,
  );
  const sorted = sortWith(compShape, sorting.window, cells, sorting.signal);
  return joinStages(withSpikes(sorted), clock);
}

/** By the Bayesian information criterion. */
function isOneCluster(sorting: Sorting, { kept, joined, lag }: Pair, clock: Clock): boolean {
  const pair = withUnits(sorting, [kept, joined]);
  const { points } = measure(pair, clock, [0, -lag]);
  const wander = Math.max(...pair.cells.map(wanderOf));
  const together = points.labels.map(() => 0);
  const two = fitClusters(points, points.labels, [wander, wander], ROUNDS);
  const one = fitClusters(points, together, [wander], ROUNDS);
  const dimensions = points.features[0].length;
  const parameters = 1 + (dimensions * (dimensions + 3)) / 2;
  return two.logPosterior - one.logPosterior < (parameters / 2) * Math.log(points.labels.length);
}

function joinedCell(sorting: Sorting, { kept, joined, lag }: Pair): Cell {
  const { cells, onsets } = sorting;
  const snippets = Snippets.join([
    snippetsOf(sorting, cells[kept], onsets[kept]),
    snippetsOf(sorting, cells[joined], onsets[joined], -lag),
  ]);
  return { ...cellOf(snippets, cells[kept].chance + cells[joined].chance), tail: cells[kept].tail };
}

/** A run may start anywhere on the path that the mean took, so it starts from the middle, in doubt. */
function trackerOf(
  { share, axes, scales, means, wander }: Cluster,
  points: Labelled,
  unit: number,
): Tracker {
  const path = points.frames.flatMap((frame, index) =>
    points.labels[index] === unit ? [means[frame]] : [],
  );
  const middle = meanRow(path);
  const strays = new Matrix(path).subRowVector(Array.from(middle)).div(Math.sqrt(path.length));
  const roots = new Matrix(
    axes.map((axis, at) => axis.map((value) => value * Math.sqrt(scales[at]))),
  );
  const [drift, scale] = [strays, roots].map((rows) => rows.transpose().mmul(rows));
  const turned = principalAxes(Matrix.add(drift, scale)).map(({ axis }) => axis);
  const varianceAlong = (axis: Float64Array, matrix: Matrix): number =>
    dot(
      axis,
      Float64Array.from(rowVectors(matrix), (row) => dot(axis, row)),
    );
  const doubts = turned.map((axis) => varianceAlong(axis, drift));
  const seconds = Math.max(points.seconds[points.seconds.length - 1] - points.seconds[0], 1);
  return {
    share,
    axes: turned,
    scales: turned.map((axis) => varianceAlong(axis, scale)),
    mean: turned.map((axis) => dot(axis, middle)),
    doubts,
    // A random walk strays from its own middle by a sixth of all the variance that it gains.
    wanders: doubts.map((doubt) => wander + (6 * doubt) / seconds),
  };
}
