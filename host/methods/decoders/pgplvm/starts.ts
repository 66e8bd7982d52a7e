// First guesses at the path, from the counts alone.
import { Matrix } from "ml-matrix";
import type { Random } from "../../../math/random.ts";
import { combined } from "../../../math/ridge.ts";
import { dot, mean } from "../../../math/statistics.ts";
import { principalAxes } from "../../../math/symmetric.ts";
import { freeStates, linksOf } from "./free-states.ts";
import { meansOf } from "./smoother.ts";
import type { Spikes } from "./spikes.ts";

/** The sizes that the free models take in turn. */
const STATES = [10, 6, 12, 8, 16];
/** Of the time constant: how far counts are smoothed, and how far apart linked bins may be. */
const REACH_SHARE = 0.1;
/** So that states which never meet are still a finite way apart. */
const LINKS_MIN = 1e-3;

/** The principal components of the smoothed root counts. */
export function principalPath(spikes: Spikes, latents: number, memory: number): Float64Array {
  const columns = smoothedRoots(spikes, REACH_SHARE * memory);
  const products = new Matrix(columns.map((one) => columns.map((other) => dot(one, other))));
  const axes = principalAxes(products);
  return pathOf(latents, (rank) =>
    axes[rank] ? combined(columns, axes[rank].axis) : new Float64Array(spikes.bins),
  );
}

/**
 * Isomap, on the states of a hidden Markov model that lie as close as they often follow each other.
 * The counts' own distances would fold the path wherever two far places have like rates.
 */
export function unfoldedPath(
  spikes: Spikes,
  latents: number,
  memory: number,
  turn: number,
  random: Random,
): Float64Array {
  const reach = Math.ceil(REACH_SHARE * memory);
  const beliefs = freeStates(spikes, STATES[turn % STATES.length], reach, random);
  const onward = linksOf(spikes, beliefs, turn % 2 === 0 ? 1 : reach);
  const squares = geodesics(Matrix.add(onward, onward.transpose()).add(LINKS_MIN)).pow(2);
  squares.subRowVector(squares.mean("column")).subColumnVector(squares.mean("row"));
  const axes = principalAxes(squares.neg());
  return pathOf(latents, (rank) => meansOf(beliefs, Float64Array.from(axes[rank].axis), 1));
}

/** The shortest ways between states, where a step costs the log of how rare it is. */
function geodesics(links: Matrix): Matrix {
  const sums = links.sum("row");
  const costOf = (from: number, to: number): number =>
    from === to ? 0 : Math.log(Math.sqrt(sums[from] * sums[to]) / links.get(from, to));
  const distances = sums.map((_, from) => sums.map((__, to) => costOf(from, to)));
  distances.forEach((beyond, via) => {
    for (const row of distances)
      row.forEach((direct, to) => (row[to] = Math.min(direct, row[via] + beyond[to])));
  });
  return new Matrix(distances);
}

/** Each channel's root count, smoothed over about `reach` bins on each side, and centred. */
function smoothedRoots({ counts, bins, starts }: Spikes, reach: number): Float64Array[] {
  const kept = Math.exp(-1 / reach);
  return counts.map((own) => {
    const values = Float64Array.from(own, Math.sqrt);
    for (let bin = 1; bin < bins; bin++)
      if (!starts.has(bin)) values[bin] += kept * (values[bin - 1] - values[bin]);
    for (let bin = bins - 2; bin >= 0; bin--)
      if (!starts.has(bin + 1)) values[bin] += kept * (values[bin + 1] - values[bin]);
    const level = mean(values);
    return values.map((value) => value - level);
  });
}

/** Spreads each latent's ranks evenly, with a variance of 1, so that no outlier sets the scale. */
function pathOf(latents: number, columnOf: (axis: number) => Float64Array): Float64Array {
  const columns = Array.from({ length: latents }, (_, axis) => columnOf(axis));
  const bins = columns[0].length;
  const path = new Float64Array(bins * latents);
  columns.forEach((column, axis) => {
    const order = Array.from(column.keys()).sort((one, other) => column[one] - column[other]);
    order.forEach((bin, rank) => {
      path[bin * latents + axis] = Math.sqrt(12) * ((rank + 0.5) / bins - 0.5);
    });
  });
  return path;
}
