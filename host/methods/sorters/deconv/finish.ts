// From the cells that were discovered to a basis, and to a cluster that drifts for each unit.
import { Matrix } from "ml-matrix";
import { addScaled, dot } from "../../../math/statistics.ts";
import { principalAxes } from "../../../math/symmetric.ts";
import { codedWindowFor } from "../coding/window.ts";
import { compShape } from "../comp/shape.ts";
import { type Cell, cellOf, reframe } from "../sorting/cell.ts";
import { type Cluster, fitClusters } from "../sorting/clusters.ts";
import { coexist } from "../sorting/divide.ts";
import type { Finish } from "../sorting/learner.ts";
import { type Clock, type Labelled, pointsOf, wanderOf } from "../sorting/points.ts";
import { type Pair, similarPairs } from "../sorting/regroup.ts";
import { type Sorting, snippetsOf, sortWith, withSpikes } from "../sorting/sorting.ts";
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

export const finishDeconv: Finish = async (discovered, { input, frameSeconds }) => {
  const clock = { sampleRate: input.sampleRate, frameSeconds };
  const sorting = await joinStages(discovered, clock);
  const { basis, points } = measure(
    sorting,
    clock,
    sorting.cells.map(() => 0),
  );
  const { clusters } = fitClusters(points, points.labels, sorting.cells.map(wanderOf), ROUNDS);
  const trackers = clusters.map((cluster, unit) => trackerOf(cluster, points, unit));
  return { sorting, notes: basis, cellNotes: trackers };
};

/** The features of spikes, in the device's window or that many samples after it. */
function measure(
  sorting: Sorting,
  clock: Clock,
  shifts: readonly number[],
): { basis: Basis; points: Labelled } {
  const { cells, window, signal } = sorting;
  const coded = codedWindowFor(clock.sampleRate);
  const starts = shifts.map((shift) => shift + window.lead - coded.lead);
  const basis = basisOf(
    cells.map((cell, unit) => reframe(cell, window.length, starts[unit], coded)),
    coded.length,
  );
  const axes = featureAxes(basis.axes, signal.length, window.length);
  return { basis, points: pointsOf(sorting, clock, axes, starts, POINTS) };
}

/** A cell that drifts far is discovered as several, one after another. Those are joined again. */
async function joinStages(sorting: Sorting, clock: Clock): Promise<Sorting> {
  const timesOf = (unit: number): number[] => sorting.onsets[unit].map(({ time }) => time);
  const pair = similarPairs(sorting, [...sorting.cells.keys()]).find(
    (pair) =>
      !coexist(timesOf(pair.kept), timesOf(pair.joined)) && isOneCluster(sorting, pair, clock),
  );
  if (!pair) return sorting;
  const cells = sorting.cells.flatMap((cell, unit) =>
    unit === pair.joined ? [] : unit === pair.kept ? joinedCell(sorting, pair) : cell,
  );
  return joinStages(
    withSpikes(await sortWith(compShape, sorting.window, cells, sorting.signal)),
    clock,
  );
}

/** By the Bayesian information criterion. */
function isOneCluster(sorting: Sorting, { kept, joined, lag }: Pair, clock: Clock): boolean {
  const [cells, onsets] = [
    [sorting.cells[kept], sorting.cells[joined]],
    [sorting.onsets[kept], sorting.onsets[joined]],
  ];
  const { points } = measure({ ...sorting, cells, onsets }, clock, [0, -lag]);
  const wander = Math.max(...cells.map(wanderOf));
  const two = fitClusters(points, points.labels, [wander, wander], ROUNDS);
  const one = fitClusters(
    points,
    points.labels.map(() => 0),
    [wander],
    ROUNDS,
  );
  const dimensions = points.features[0].length;
  const parameters = 1 + (dimensions * (dimensions + 3)) / 2;
  return two.logPosterior - one.logPosterior < (parameters / 2) * Math.log(points.labels.length);
}

function joinedCell(sorting: Sorting, { kept, joined, lag }: Pair): Cell {
  const { cells, onsets } = sorting;
  const snippets = [
    ...snippetsOf(sorting, cells[kept], onsets[kept]),
    ...snippetsOf(sorting, cells[joined], onsets[joined], -lag),
  ];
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
  const middle = new Float64Array(axes.length);
  for (const mean of path) addScaled(middle, mean, 1 / path.length);
  const strays = new Matrix(path).subRowVector(Array.from(middle)).div(Math.sqrt(path.length));
  const roots = new Matrix(
    axes.map((axis, at) => axis.map((value) => value * Math.sqrt(scales[at]))),
  );
  const [drift, scale] = [strays, roots].map((rows) => rows.transpose().mmul(rows));
  const turned = principalAxes(Matrix.add(drift, scale)).map(({ axis }) => Float64Array.from(axis));
  const along = (matrix: Matrix): number[] =>
    turned.map((axis) =>
      dot(
        axis,
        Float64Array.from(matrix.to2DArray(), (row) => dot(axis, Float64Array.from(row))),
      ),
    );
  const doubts = along(drift);
  const seconds = Math.max(points.seconds[points.seconds.length - 1] - points.seconds[0], 1);
  return {
    share,
    axes: turned,
    scales: along(scale),
    mean: turned.map((axis) => dot(axis, middle)),
    doubts,
    // A random walk strays from its own middle by a sixth of all the variance that it gains.
    wanders: doubts.map((doubt) => wander + (6 * doubt) / seconds),
  };
}
