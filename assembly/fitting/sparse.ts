// Products of a sparse matrix of counts with float32. An entry is a u16 column and an i16 value, and `ends` has, as
// u32, the count of entries up to the end of each row. Each row and each column stands for a run of `bytes`, a
// multiple of 16. The columns' runs lie end to end, and the rows' start `step` apart, so they may overlap.

/** row += Σ value · column. */
export function addToRows(
  ends: usize,
  entries: usize,
  count: i32,
  rows: usize,
  step: usize,
  columns: usize,
  bytes: usize,
): void {
  for (let first = entries; count > 0; count--, ends += 4, rows += step) {
    const end = entries + (usize(load<u32>(ends)) << 2);
    // Three vectors at a time stay in registers. What lies past a run is read, and not stored.
    for (let at: usize = 0; at < bytes; at += 48) {
      let low = v128.load(rows + at);
      let middle = v128.load(rows + at, 16);
      let high = v128.load(rows + at, 32);
      for (let entry = first; entry < end; entry += 4) {
        const value = f32x4.convert_i32x4_s(i32x4.shr_s(v128.load32_splat(entry), 16));
        const column = columns + at + usize(load<u16>(entry)) * bytes;
        low = f32x4.add(low, f32x4.mul(v128.load(column), value));
        middle = f32x4.add(middle, f32x4.mul(v128.load(column, 16), value));
        high = f32x4.add(high, f32x4.mul(v128.load(column, 32), value));
      }
      v128.store(rows + at, low);
      if (at + 16 < bytes) v128.store(rows + at, middle, 16);
      if (at + 32 < bytes) v128.store(rows + at, high, 32);
    }
    first = end;
  }
}

/** column += Σ value · row. */
export function addToColumns(
  ends: usize,
  entries: usize,
  count: i32,
  rows: usize,
  step: usize,
  columns: usize,
  bytes: usize,
): void {
  for (let first = entries; count > 0; count--, ends += 4, rows += step) {
    const end = entries + (usize(load<u32>(ends)) << 2);
    for (let at: usize = 0; at < bytes; at += 48) {
      const low = v128.load(rows + at);
      const middle = v128.load(rows + at, 16);
      const high = v128.load(rows + at, 32);
      for (let entry = first; entry < end; entry += 4) {
        const value = f32x4.convert_i32x4_s(i32x4.shr_s(v128.load32_splat(entry), 16));
        const column = columns + at + usize(load<u16>(entry)) * bytes;
        addTo(column, f32x4.mul(low, value));
        if (at + 16 < bytes) addTo(column + 16, f32x4.mul(middle, value));
        if (at + 32 < bytes) addTo(column + 32, f32x4.mul(high, value));
      }
    }
    first = end;
  }
}

function addTo(address: usize, values: v128): void {
  v128.store(address, f32x4.add(v128.load(address), values));
}
