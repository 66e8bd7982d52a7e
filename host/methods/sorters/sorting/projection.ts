// Cells as they appear in a few weighted sums of their channels.
import type { Matrix } from "ml-matrix";
import { combined } from "../../../math/ridge.ts";
import { normalise, runsOf } from "../../../math/statistics.ts";
import { gramMatrix } from "../../../math/symmetric.ts";
import { concatenated } from "../../../math/vectors.ts";
import { type Cell, likenessOf } from "./cell.ts";

/** The faintest own cell is scaled down to this many deviations, at which a spike must have half its usual size. */
export const AMPLITUDE_MAX = 16;

/** What a group of a dense probe matches. The cells that it is made from lie in white noise of a deviation of 1. */
export interface View {
  readonly own: readonly Cell[];
  /** Other groups report these, or none does. Here they are only taken out. */
  readonly guests: readonly Cell[];
  /** One for each sum, over the channels. */
  readonly weights: readonly Float64Array[];
}

/** Of its waveform, between each two channels. */
export function momentsOf({ waveform }: Cell, length: number): Matrix {
  return gramMatrix(runsOf(waveform, length));
}

/** How much of a cell's spike another's could not account for. */
export function marginOf(cell: Cell, other: Cell, length: number): number {
  return cell.amplitude * Math.sqrt(Math.max(1 - likenessOf(other, cell, length) ** 2, 0));
}

/** For each list of weights, that sum of the rows. */
export function combine(
  weights: readonly Float64Array[],
  rows: readonly Float64Array[],
): Float64Array[] {
  return weights.map((factors) => combined(rows, factors));
}

export function project(cell: Cell, weights: readonly Float64Array[]): Cell {
  const along = (values: Float64Array): Float64Array =>
    concatenated(combine(weights, runsOf(values, values.length / weights[0].length)));
  const waveform = along(cell.waveform);
  const kept = normalise(waveform);
  const tail = cell.tail && along(cell.tail).map((value) => value / kept);
  return { ...cell, waveform, tail, amplitude: kept * cell.amplitude, spread: kept * cell.spread };
}
