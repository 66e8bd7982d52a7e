// Changes to an i16 matrix. Rows are a multiple of 8, and every sum saturates.
import { Matrix, Vector } from "./arena";
import { Dither, FINE_BITS } from "./dither";
import { Events } from "./events";
import { addDitheredRun, addRun, addScaledRun, drainRuns, energyOfRun } from "./lanes";
import { multiplyQ15 } from "./fixed";

/** The largest factor that stochastic rounding takes: just under one. */
export const FACTOR_MAX_Q15 = 0x8000 - (1 << FINE_BITS);

/** Adds one step to each listed column. */
export function addToColumns(matrix: Matrix<i16>, step: Vector<i16>, events: Events): void {
  for (let event = 0, count = events.count; event < count; event++) {
    addRun(matrix.address(events.index(event)), step.data, step.bytes);
  }
}

/** matrix += factor · step · eventsᵀ, where the events' values are Q15. */
export function addOuter(
  matrix: Matrix<i16>,
  step: Vector<i16>,
  events: Events,
  factorQ15: i32,
): void {
  for (let event = 0, count = events.count; event < count; event++) {
    const column = matrix.address(events.index(event));
    addScaledRun(column, step.data, multiplyQ15(events.value(event), factorQ15), step.bytes);
  }
}

/** matrix += step · eventsᵀ, where the step is fine and the values are Q15 factors. */
export function addOuterDithered(
  matrix: Matrix<i16>,
  step: Vector<i16>,
  events: Events,
  dither: Dither,
): void {
  for (let event = 0, count = events.count; event < count; event++) {
    const column = matrix.address(events.index(event));
    addDitheredRun(column, step.data, events.value(event), dither.next(), step.bytes);
  }
}

/** target += factor · source. They may be the same matrix. */
export function addMatrix(target: Matrix<i16>, source: Matrix<i16>, factorQ15: i32): void {
  addScaledRun(target.data, source.data, factorQ15, target.columnBytes * target.columns);
}

/** target += factor · source in some columns, where the source counts as fine. They may be the same matrix. */
export function addColumnsDithered(
  target: Matrix<i16>,
  source: Matrix<i16>,
  first: i32,
  end: i32,
  factorQ15: i32,
  dither: Dither,
): void {
  const bytes = target.columnBytes;
  for (let column = first; column < end; column++) {
    addDitheredRun(target.address(column), source.address(column), factorQ15, dither.next(), bytes);
  }
}

/**
 * Adds to each element of some columns noise that is uniform within ±amplitude, which is fine. One call's
 * noise has rank one, so it costs a bit a row and a draw a column. That of many calls has full rank.
 */
export function addNoise(
  matrix: Matrix<i16>,
  first: i32,
  end: i32,
  amplitude: i32,
  signs: Vector<i16>,
  dither: Dither,
): void {
  for (let row = 0, rows = signs.length; row < rows; row += 8) {
    let bits = i32(dither.draw());
    for (let index = 0; index < 8; index++, bits <<= 1) {
      signs[row + index] = i16((amplitude ^ (bits >> 31)) - (bits >> 31));
    }
  }
  for (let column = first; column < end; column++) {
    const factorQ15 = multiplyQ15(i32(dither.draw()) >> 16, FACTOR_MAX_Q15);
    addDitheredRun(matrix.address(column), signs.data, factorQ15, dither.next(), signs.bytes);
  }
}

/** Moves a share of one column of each of two fine matrices into that column of the target. */
export function drainColumn(
  target: Matrix<i16>,
  column: i32,
  first: Matrix<i16>,
  firstShareQ15: i32,
  second: Matrix<i16>,
  secondShareQ15: i32,
  dither: Dither,
): void {
  drainRuns(
    target.address(column),
    first.address(column),
    firstShareQ15,
    second.address(column),
    secondShareQ15,
    dither.next(),
    target.columnBytes,
  );
}

/** Halves one row. */
export function halveRow(matrix: Matrix<i16>, row: i32): void {
  for (let column = 0, columns = matrix.columns; column < columns; column++) {
    matrix.set(row, column, matrix.get(row, column) / 2);
  }
}

/** The exact sum of squares. */
export function energyOfMatrix(matrix: Matrix<i16>): i64 {
  return energyOfRun(matrix.data, matrix.columnBytes * matrix.columns);
}
