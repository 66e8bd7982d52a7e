// The product that the host trains networks with. No device carries this.

/**
 * target += left · right, in float32. Rows of `target` and `right` have `columns` elements, a multiple
 * of 8. `left` is read by steps of bytes, so it may be transposed, and its zeros cost almost nothing.
 * `terms` is room for 8 bytes for each of `inner`. Every sum is taken in the order of `inner`.
 */
export function addProduct(
  target: usize,
  rows: i32,
  columns: usize,
  left: usize,
  rowStep: usize,
  innerStep: usize,
  inner: i32,
  right: usize,
  terms: usize,
): void {
  const bytes = columns << 2;
  const list = changetype<Terms>(terms);
  for (; rows > 0; rows--, left += rowStep, target += bytes) {
    const end = listTerms(terms, left, innerStep, inner, right, bytes);
    if (end == terms) continue;
    let at: usize = 0;
    for (; at + 128 <= bytes; at += 128) list.addTo(target + at, at, end, 4);
    if (bytes - at == 96) list.addTo(target + at, at, end, 3);
    else if (bytes - at == 64) list.addTo(target + at, at, end, 2);
    else if (bytes - at == 32) list.addTo(target + at, at, end, 1);
  }
}

/** Lists each factor that is not zero, with the address of its row. Returns the list's end. */
function listTerms(
  terms: usize,
  factors: usize,
  step: usize,
  count: i32,
  row: usize,
  rowBytes: usize,
): usize {
  do {
    const bits = load<u32>(factors);
    store<u32>(terms, bits);
    store<usize>(terms, row, 4);
    terms += usize(bits != 0) << 3;
    factors += step;
    row += rowBytes;
  } while (--count > 0);
  return terms;
}

/** Pairs of a factor and the address of its row. */
@unmanaged
class Terms {
  /** Adds those before `end` to one to four eights of a row, whose sums stay in registers. */
  @inline
  addTo(target: usize, at: usize, end: usize, eights: i32): void {
    let terms = changetype<usize>(this);
    const zero = f32x4.splat(0);
    let sum0 = zero;
    let sum1 = zero;
    let sum2 = zero;
    let sum3 = zero;
    let sum4 = zero;
    let sum5 = zero;
    let sum6 = zero;
    let sum7 = zero;
    do {
      const factor = v128.load32_splat(terms);
      const row = load<usize>(terms, 4) + at;
      sum0 = addScaled(sum0, v128.load(row), factor);
      sum1 = addScaled(sum1, v128.load(row, 16), factor);
      if (eights == 1) continue;
      sum2 = addScaled(sum2, v128.load(row, 32), factor);
      sum3 = addScaled(sum3, v128.load(row, 48), factor);
      if (eights == 2) continue;
      sum4 = addScaled(sum4, v128.load(row, 64), factor);
      sum5 = addScaled(sum5, v128.load(row, 80), factor);
      if (eights == 3) continue;
      sum6 = addScaled(sum6, v128.load(row, 96), factor);
      sum7 = addScaled(sum7, v128.load(row, 112), factor);
    } while ((terms += 8) < end);
    addEight(target, sum0, sum1);
    if (eights > 1) addEight(target + 32, sum2, sum3);
    if (eights > 2) addEight(target + 64, sum4, sum5);
    if (eights > 3) addEight(target + 96, sum6, sum7);
  }
}

function addScaled(sum: v128, values: v128, factor: v128): v128 {
  return f32x4.add(sum, f32x4.mul(values, factor));
}

function addEight(target: usize, low: v128, high: v128): void {
  v128.store(target, f32x4.add(v128.load(target), low));
  v128.store(target, f32x4.add(v128.load(target, 16), high), 16);
}
