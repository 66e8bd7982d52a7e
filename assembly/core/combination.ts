// A row of floats as a weighted sum of other rows: the one product behind dense layers and attention.
import { Matrix, Place } from "./arena";
import { Run, lanes, plus, real, times } from "./reals";

/**
 * target ← Σᵢ factors[i] · rows[i], for `count` of the matrix's columns from `first` on, and `length`
 * elements of each from `start` on. `length` is a multiple of 4. `W` is f32 or i8. Sums go in order of i.
 */
export function combinePart<W>(
  target: Place,
  factors: Place,
  rows: Matrix<W>,
  first: i32,
  count: i32,
  start: i32,
  length: i32,
): void {
  const corner = rows.at(start, first);
  if (ASC_FEATURE_SIMD)
    combineAll<v128, W>(target, length, factors, count, corner, rows.columnBytes);
  else combineAll<f32, W>(target, length, factors, count, corner, rows.columnBytes);
}

/** The same, for all of a matrix. */
export function combine<W>(target: Place, factors: Place, rows: Matrix<W>): void {
  combinePart<W>(target, factors, rows, 0, rows.columns, 0, rows.rows);
}

function combineAll<V, W>(
  target: Place,
  length: i32,
  factors: Place,
  count: i32,
  corner: Place,
  stride: usize,
): void {
  const width = lanes<V>();
  for (let at = 0; at < length;) {
    const to = changetype<Run<V>>(changetype<Run<V>>(target).at(at));
    const row = corner + (usize(at) << alignof<W>());
    const left = length - at;
    if (ASC_FEATURE_SIMD && left >= 8 * width)
      at += inline.always(tile<V, W>(to, factors, count, row, stride, 8));
    else if (left >= 4 * width) at += inline.always(tile<V, W>(to, factors, count, row, stride, 4));
    else if (left >= 2 * width) at += inline.always(tile<V, W>(to, factors, count, row, stride, 2));
    else at += inline.always(tile<V, W>(to, factors, count, row, stride, 1));
  }
}

/** 1, 2, 4 or 8 sums, which stay in registers. Gives the elements that it wrote. */
function tile<V, W>(
  target: Run<V>,
  factors: Place,
  count: i32,
  row: Place,
  stride: usize,
  sums: i32,
): i32 {
  let sum0 = real<V>(0);
  let sum1 = sum0;
  let sum2 = sum0;
  let sum3 = sum0;
  let sum4 = sum0;
  let sum5 = sum0;
  let sum6 = sum0;
  let sum7 = sum0;
  for (let index = 0; index < count; index++, row += stride) {
    const factor = changetype<Run<V>>(factors).one(index);
    sum0 = addTerm<V, W>(sum0, factor, row, 0);
    if (sums == 1) continue;
    sum1 = addTerm<V, W>(sum1, factor, row, 1);
    if (sums == 2) continue;
    sum2 = addTerm<V, W>(sum2, factor, row, 2);
    sum3 = addTerm<V, W>(sum3, factor, row, 3);
    if (sums == 4) continue;
    sum4 = addTerm<V, W>(sum4, factor, row, 4);
    sum5 = addTerm<V, W>(sum5, factor, row, 5);
    sum6 = addTerm<V, W>(sum6, factor, row, 6);
    sum7 = addTerm<V, W>(sum7, factor, row, 7);
  }
  const width = lanes<V>();
  target[0] = sum0;
  if (sums > 1) target[width] = sum1;
  if (sums > 2) {
    target[2 * width] = sum2;
    target[3 * width] = sum3;
  }
  if (sums > 4) {
    target[4 * width] = sum4;
    target[5 * width] = sum5;
    target[6 * width] = sum6;
    target[7 * width] = sum7;
  }
  return sums * width;
}

function addTerm<V, W>(sum: V, factor: V, row: Place, index: i32): V {
  return plus<V>(
    sum,
    times<V>(factor, weightsAt<V, W>(row + (usize(index * lanes<V>()) << alignof<W>()))),
  );
}

function weightsAt<V, W>(place: Place): V {
  if (isFloat<W>()) return load<V>(place);
  else if (isVector<V>()) {
    const shorts = i16x8.extend_low_i8x16_s(v128.load32_zero(place));
    return <V>f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_s(shorts));
  } else return <V>i32(load<i8>(place));
}
