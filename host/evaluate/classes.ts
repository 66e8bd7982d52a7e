// How well some chances tell labels apart.
import { meanOf } from "./metrics.ts";

export interface ClassScore {
  readonly classes: readonly string[];
  /** Of each label against the rest, averaged. NaN where the truth has only one. */
  readonly auroc: number;
  /** The mean recall of the labels that the truth has. */
  readonly balancedAccuracy: number;
  /** The windows of each true label, by the label that was given the greatest chance. */
  readonly confusion: readonly (readonly number[])[];
}

/** `chances` has a row for each window, and `truth` the index of its label. */
export function scoreClasses(
  classes: readonly string[],
  chances: readonly ArrayLike<number>[],
  truth: readonly number[],
): ClassScore {
  const confusion = classes.map(() => classes.map(() => 0));
  chances.forEach((row, at) => {
    const own = Array.from(row);
    confusion[truth[at]][own.indexOf(Math.max(...own))]++;
  });
  const areas = classes.map((_, label) => areaUnder(rocOf(chances, truth, label)));
  const recalls = confusion.map(
    (row, label) => row[label] / row.reduce((sum, count) => sum + count),
  );
  return { classes, auroc: meanOf(areas), balancedAccuracy: meanOf(recalls), confusion };
}

/** Of one label against the rest: the shares of negatives and of positives at or above each threshold, from the highest down. */
export function rocOf(
  rows: readonly ArrayLike<number>[],
  truth: readonly number[],
  label: number,
): [number, number][] {
  const scores = rows.map((row) => row[label]);
  const order = [...scores.keys()].sort((one, other) => scores[other] - scores[one]);
  const counts = [0, 0];
  const points = [[0, 0]];
  order.forEach((at, rank) => {
    counts[Number(truth[at] === label)]++;
    if (scores[order[rank + 1]] !== scores[at]) points.push([...counts]);
  });
  return points.map(([negatives, positives]) => [negatives / counts[0], positives / counts[1]]);
}

function areaUnder(points: readonly (readonly [number, number])[]): number {
  return points
    .slice(1)
    .reduce((sum, [x, y], at) => sum + ((x - points[at][0]) * (y + points[at][1])) / 2, 0);
}
