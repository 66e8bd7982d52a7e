// Cells as they appear in a few weighted sums of their channels.
import type { Matrix } from "ml-matrix";
import { combined } from "../../../math/ridge.ts";
import { normalise, runsOf } from "../../../math/statistics.ts";
import { gramMatrix } from "../../../math/symmetric.ts";
import { concatenated } from "../../../math/vectors.ts";
import type { Cell } from "./cell.ts";

/** Of its waveform, between each two channels. */
export function momentsOf({ waveform }: Cell, length: number): Matrix {
  return gramMatrix(runsOf(waveform, length));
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
