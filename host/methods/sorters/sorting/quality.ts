// Estimates each unit's false spikes and misses with no truth: from how clusters overlap, and from the noise.
import { isolationDistanceOf } from "../../../evaluate/isolation.ts";
import { clamp, dot, normalise, sumBy } from "../../../math/statistics.ts";
import { maxBy, orthogonalise, plusScaled, toUnit } from "../../../math/vectors.ts";
import { cutOut } from "../interpolation.ts";
import { type Cell, costOf, leastMatch, slopeOf, spanOf } from "./cell.ts";
import { type Quality, errorsOf, fitClusters } from "./clusters.ts";
import type { Kinship } from "./kinship.ts";
import type { GroupTask } from "./learner.ts";
import { pointsOf, wanderOf } from "./points.ts";
import { similarPairs } from "./regroup.ts";
import type { Sorting } from "./sorting.ts";

const DIMENSIONS_MAX = 12;
const POINTS = 1600;
const ROUNDS = 3;
/** On a dense probe, which has many groups and many cells in each, the sorting's own labels must do. */
const CROWDED_ROUNDS = 0;

export interface Separation extends Quality {
  readonly isolationDistance?: number | undefined;
}

/** The errors between the cells of some families. Each waveform must have a spike. */
export function confusionsOf({ sorting, families }: Kinship, clock: GroupTask): Separation[] {
  const { cells, window } = sorting;
  if (families.length < 2) return families.map(() => ({ falseShare: 0, missedShare: 0 }));
  const shifts = shiftsOf(sorting);
  const means = cells.map((cell, unit) =>
    cutOut(spanOf(cell, window.length), shifts[unit], window.length, cell.amplitude),
  );
  const points = pointsOf(sorting, clock, axesOf(means), shifts, POINTS);
  const { chances } = fitClusters(
    points,
    points.labels,
    cells.map(wanderOf),
    clock.singles ? CROWDED_ROUNDS : ROUNDS,
  );
  const labels = points.labels.map((unit) => families.findIndex((own) => own.includes(unit)));
  return families.map((family, at) => {
    const own = family.map((unit) => chances[unit]).reduce((sum, more) => plusScaled(sum, more, 1));
    const isolationDistance = isolationDistanceOf(points.features, labels, at);
    return { ...errorsOf(own, labels, at), isolationDistance };
  });
}

/** Adds the peaks of noise that pass for a cell's waveforms, by Rice's formula, and its spikes that fall short. */
export function withNoiseErrors(
  separation: Separation,
  cells: readonly Cell[],
  length: number,
): Separation {
  const chance = sumBy(cells, (cell) => cell.chance);
  let { falseShare, missedShare } = separation;
  for (const cell of cells) {
    const least = leastMatch(cell, costOf(cell, length));
    const crossings =
      (normalise(slopeOf(cell.waveform, length)) / (2 * Math.PI)) * Math.exp(-(least ** 2) / 2);
    const short = normalTail((cell.amplitude - least) / Math.hypot(1, cell.spread));
    falseShare += crossings / chance;
    missedShare += (cell.chance / chance) * (short / Math.max(1 - short, 0.01));
  }
  return { ...separation, falseShare: clamp(falseShare, 0, 1), missedShare };
}

/** The probability that a standard normal variable passes a value, to 0.0002, by a logistic curve. */
function normalTail(value: number): number {
  return 1 / (1 + Math.exp(1.5976 * value + 0.070566 * value ** 3));
}

/** Lines cells up with those most like them. At different lags, any two would seem far apart. */
function shiftsOf(sorting: Sorting): number[] {
  const units = [...sorting.cells.keys()];
  const [shifts, families] = [units.map(() => 0), [...units]];
  for (const { kept, joined, lag } of similarPairs(sorting, units)) {
    const [family, move] = [families[joined], shifts[kept] - lag - shifts[joined]];
    if (family === families[kept]) continue;
    for (const unit of units.filter((other) => families[other] === family)) {
      shifts[unit] += move;
      families[unit] = families[kept];
    }
  }
  return shifts;
}

/** At right angles, and spanning the means as far as their number allows: the farthest from the span first. */
function axesOf(means: readonly Float64Array[]): Float64Array[] {
  const rests = means.map((mean) => mean.slice());
  return Array.from({ length: Math.min(means.length, DIMENSIONS_MAX) }, () => {
    const axis = toUnit(maxBy(rests, (rest) => dot(rest, rest)).slice());
    for (const rest of rests) orthogonalise(rest, [axis]);
    return axis;
  });
}
