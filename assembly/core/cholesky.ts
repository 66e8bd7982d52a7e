// Factors Q = L D Lᴴ of Q = ρI + A Aᴴ, one for each frequency. They lie column after column: the
// pivot d, with 1/d as its imaginary part, and then what lies under the diagonal of L.
import { Complexes, addMultiple } from "./complex";
import { between, isBelow, negated, over, plus, real, times } from "./reals";

/** No entry of L or D comes near these. They keep the factors of any matrix finite. */
const ENTRY_MAX: f32 = 1e6;
const PIVOT_MAX: f32 = 1e30;

/** Factors afresh, in m²n/2 + m³/6 products for m rows of n. */
export function factorise<V>(
  factors: Complexes<V>,
  matrix: Complexes<V>,
  rows: i32,
  columns: i32,
  rho: V,
): void {
  const zero = real<V>(0);
  let entry = factors;
  for (let column = 0; column < rows; column++) {
    for (let row = column; row < rows; row++, entry = entry[1]) {
      entry.set(row == column ? rho : zero, zero);
      entry.addDot(matrix[column * columns], 1, matrix[row * columns], columns, true, false);
    }
  }
  for (let left = rows, column = factors; left > 0; column = column[left--]) {
    // No pivot is under ρ but by rounding.
    const pivot = between<V>(column.re, rho, real<V>(PIVOT_MAX));
    const inverse = over<V>(real<V>(1), pivot);
    column.set(pivot, inverse);
    for (let row = 1, later = column[left]; row < left; later = later[left - row++]) {
      const re = bounded<V>(times<V>(column[row].re, inverse));
      const im = bounded<V>(times<V>(column[row].im, inverse));
      addMultiple<V>(later, column[row], left - row, negated<V>(re), im);
      column[row].set(re, im);
    }
  }
}

function bounded<V>(entry: V): V {
  return between<V>(entry, real<V>(-ENTRY_MAX), real<V>(ENTRY_MAX));
}

/** x ← Q⁻¹ x, in m² products. */
export function solve<V>(x: Complexes<V>, factors: Complexes<V>, rows: i32): void {
  let column = factors;
  for (let row = 0; row < rows; column = column[rows - row++]) {
    const re = x[row].re;
    const im = x[row].im;
    addMultiple<V>(x[row + 1], column[1], rows - row - 1, negated<V>(re), negated<V>(im));
    x[row].set(times<V>(re, column.im), times<V>(im, column.im));
  }
  column = column[-1];
  for (let below = 1; below < rows; below++) {
    column = column[-below - 1];
    x[rows - below - 1].addDot(column[1], 1, x[rows - below], below, true, true);
  }
}

/**
 * Q ← Q + weight · w wᴴ, in m² products, using up w. Gives false, with the factors spoilt, if a pivot
 * falls to `least`.
 */
export function addOuter<V>(
  factors: Complexes<V>,
  w: Complexes<V>,
  rows: i32,
  weight: V,
  least: V,
): bool {
  for (let below = rows - 1; below >= 0; factors = factors[1 + below--], w = w[1]) {
    const pivot = plus<V>(factors.re, times<V>(weight, w.energy));
    if (!isBelow<V>(least, pivot)) return false;
    const inverse = over<V>(real<V>(1), pivot);
    const gain = times<V>(weight, inverse);
    weight = times<V>(gain, factors.re);
    factors.set(pivot, inverse);
    addMultiple<V>(w[1], factors[1], below, negated<V>(w.re), negated<V>(w.im));
    addMultiple<V>(factors[1], w[1], below, times<V>(gain, w.re), negated<V>(times<V>(gain, w.im)));
  }
  return true;
}
