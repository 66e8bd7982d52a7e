// Products of a sparse matrix of counts with float32. An entry is a u16 column and an i16 value, and `ends` has, as
// u32, the count of entries up to the end of each row. Each row and each column stands for a run of `bytes`, a
// multiple of `PASS_BYTES`. The columns' runs lie end to end, and the rows' start `step` apart, so they may overlap.

/** Five vectors at a time stay in registers. */
const PASS_BYTES = 80;

/** row += Σ value · column, or if `isTransposed` column += Σ value · row. */
export function addSparseProduct(
  ends: usize,
  entries: usize,
  count: i32,
  rows: usize,
  step: usize,
  columns: usize,
  bytes: usize,
  isTransposed: bool,
): void {
  for (let first = entries; count > 0; count--, ends += 4, rows += step) {
    const end = entries + (usize(load<u32>(ends)) << 2);
    for (let at: usize = 0; at < bytes && first < end; at += PASS_BYTES) {
      if (isTransposed) scatter(rows + at, first, end, columns + at, bytes);
      else gather(rows + at, first, end, columns + at, bytes);
    }
    first = end;
  }
}

function gather(row: usize, entry: usize, end: usize, columns: usize, bytes: usize): void {
  let sum0 = f32x4.splat(0);
  let sum1 = sum0;
  let sum2 = sum0;
  let sum3 = sum0;
  let sum4 = sum0;
  do {
    const value = valueOf(entry);
    const column = columns + usize(load<u16>(entry)) * bytes;
    sum0 = plusProduct(sum0, v128.load(column), value);
    sum1 = plusProduct(sum1, v128.load(column, 16), value);
    sum2 = plusProduct(sum2, v128.load(column, 32), value);
    sum3 = plusProduct(sum3, v128.load(column, 48), value);
    sum4 = plusProduct(sum4, v128.load(column, 64), value);
  } while ((entry += 4) < end);
  v128.store(row, f32x4.add(v128.load(row), sum0));
  v128.store(row, f32x4.add(v128.load(row, 16), sum1), 16);
  v128.store(row, f32x4.add(v128.load(row, 32), sum2), 32);
  v128.store(row, f32x4.add(v128.load(row, 48), sum3), 48);
  v128.store(row, f32x4.add(v128.load(row, 64), sum4), 64);
}

function scatter(row: usize, entry: usize, end: usize, columns: usize, bytes: usize): void {
  const row0 = v128.load(row);
  const row1 = v128.load(row, 16);
  const row2 = v128.load(row, 32);
  const row3 = v128.load(row, 48);
  const row4 = v128.load(row, 64);
  do {
    const value = valueOf(entry);
    const column = columns + usize(load<u16>(entry)) * bytes;
    v128.store(column, plusProduct(v128.load(column), row0, value));
    v128.store(column, plusProduct(v128.load(column, 16), row1, value), 16);
    v128.store(column, plusProduct(v128.load(column, 32), row2, value), 32);
    v128.store(column, plusProduct(v128.load(column, 48), row3, value), 48);
    v128.store(column, plusProduct(v128.load(column, 64), row4, value), 64);
  } while ((entry += 4) < end);
}

function valueOf(entry: usize): v128 {
  return f32x4.convert_i32x4_s(i32x4.shr_s(v128.load32_splat(entry), 16));
}

function plusProduct(sum: v128, first: v128, second: v128): v128 {
  return f32x4.add(sum, f32x4.mul(first, second));
}
