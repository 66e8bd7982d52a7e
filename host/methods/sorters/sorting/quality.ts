// Estimates each unit's false spikes and misses with no truth: from how clusters overlap, and from the noise.
import { dot, normalise } from "../../../math/statistics.ts";
import { maxBy, orthogonalise, toUnit } from "../../../math/vectors.ts";
import { cutOut } from "../interpolation.ts";
import { type Cell, costOf, leastMatch, slopeOf, spanOf } from "./cell.ts";
import { type Quality, errorsOf, fitClusters } from "./clusters.ts";
import { type Clock, pointsOf, wanderOf } from "./points.ts";
import { similarPairs } from "./regroup.ts";
import type { Sorting } from "./sorting.ts";

const DIMENSIONS_MAX = 12;
const POINTS = 2400;
const ROUNDS = 6;

/** The errors between cells. Each must have a spike. */
export function confusionsOf(sorting: Sorting, clock: Clock): Quality[] {
  const { cells, window } = sorting;
  if (cells.length < 2) return cells.map(() => ({ falseShare: 0, missedShare: 0 }));
  const shifts = shiftsOf(sorting);
  const means = cells.map((cell, unit) =>
    cutOut(spanOf(cell, window.length), shifts[unit], window.length, cell.amplitude),
  );
  const points = pointsOf(sorting, clock, axesOf(means), shifts, POINTS);
  const { chances } = fitClusters(points, points.labels, cells.map(wanderOf), ROUNDS);
  return chances.map((own, unit) => errorsOf(own, points.labels, unit));
}

/** Adds the peaks of noise that pass for the cell, by Rice's formula, and its spikes that fall short. */
export function withNoiseErrors(
  { falseShare, missedShare }: Quality,
  cell: Cell,
  length: number,
): Quality {
  const least = leastMatch(cell, costOf(cell, length));
  const crossings =
    (normalise(slopeOf(cell.waveform, length)) / (2 * Math.PI)) * Math.exp(-(least ** 2) / 2);
  const short = normalTail((cell.amplitude - least) / Math.hypot(1, cell.spread));
  return {
    falseShare: Math.min(falseShare + crossings / cell.chance, 1),
    missedShare: missedShare + short / (1 - short),
  };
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
