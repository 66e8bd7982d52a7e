// Products and factors of float64 matrices, for the fits that need their precision.

/** A term is a factor and the address of its row. */
const TERM_BYTES: usize = 16;

/**
 * target += left · right, each row after row. Zeros of `left` cost almost nothing. `terms` is room for 16
 * bytes for each of `inner`. Terms are added to the target in the order of `inner`, so a product that is
 * taken in parts has the same bits.
 */
export function addDoubleProduct(
  target: usize,
  left: usize,
  right: usize,
  rows: i32,
  inner: usize,
  columns: usize,
  terms: usize,
): void {
  const bytes = columns << 3;
  for (; rows > 0; rows--, left += inner << 3, target += bytes) {
    const end = listTerms(terms, left, inner, right, bytes);
    let at: usize = 0;
    for (; at + 96 <= bytes; at += 96) addToTwelve(target + at, at, terms, end);
    for (; at + 32 <= bytes; at += 32) addToFour(target + at, at, terms, end);
    for (; at < bytes; at += 8) addToOne(target + at, at, terms, end);
  }
}

/** Lists each factor that is not zero. Returns the list's end. */
function listTerms(terms: usize, factors: usize, count: usize, row: usize, rowBytes: usize): usize {
  for (; count > 0; count--, factors += 8, row += rowBytes) {
    const factor = load<f64>(factors);
    store<f64>(terms, factor);
    store<usize>(terms, row, 8);
    terms += usize(factor != 0) * TERM_BYTES;
  }
  return terms;
}

/** The sums stay in registers. */
function addToTwelve(target: usize, at: usize, terms: usize, end: usize): void {
  let sum0 = v128.load(target);
  let sum1 = v128.load(target, 16);
  let sum2 = v128.load(target, 32);
  let sum3 = v128.load(target, 48);
  let sum4 = v128.load(target, 64);
  let sum5 = v128.load(target, 80);
  for (; terms < end; terms += TERM_BYTES) {
    const factor = v128.load64_splat(terms);
    const row = load<usize>(terms, 8) + at;
    sum0 = addScaled(sum0, v128.load(row), factor);
    sum1 = addScaled(sum1, v128.load(row, 16), factor);
    sum2 = addScaled(sum2, v128.load(row, 32), factor);
    sum3 = addScaled(sum3, v128.load(row, 48), factor);
    sum4 = addScaled(sum4, v128.load(row, 64), factor);
    sum5 = addScaled(sum5, v128.load(row, 80), factor);
  }
  v128.store(target, sum0);
  v128.store(target, sum1, 16);
  v128.store(target, sum2, 32);
  v128.store(target, sum3, 48);
  v128.store(target, sum4, 64);
  v128.store(target, sum5, 80);
}

function addToFour(target: usize, at: usize, terms: usize, end: usize): void {
  let sum0 = v128.load(target);
  let sum1 = v128.load(target, 16);
  for (; terms < end; terms += TERM_BYTES) {
    const factor = v128.load64_splat(terms);
    const row = load<usize>(terms, 8) + at;
    sum0 = addScaled(sum0, v128.load(row), factor);
    sum1 = addScaled(sum1, v128.load(row, 16), factor);
  }
  v128.store(target, sum0);
  v128.store(target, sum1, 16);
}

function addToOne(target: usize, at: usize, terms: usize, end: usize): void {
  let sum = load<f64>(target);
  for (; terms < end; terms += TERM_BYTES)
    sum += load<f64>(terms) * load<f64>(load<usize>(terms, 8) + at);
  store<f64>(target, sum);
}

function addScaled(sum: v128, values: v128, factor: v128): v128 {
  return f64x2.add(sum, f64x2.mul(values, factor));
}

/** Overwrites the lower triangle of A with L, where A = L Lᵀ. */
export function factorDoubles(matrix: usize, size: usize): void {
  for (let row: usize = 0; row < size; row++) {
    const own = matrix + ((row * size) << 3);
    for (let column: usize = 0; column <= row; column++) {
      const other = matrix + ((column * size) << 3);
      const at = column << 3;
      const rest = load<f64>(own + at) - overlap(own, other, at);
      store<f64>(own + at, column < row ? rest / load<f64>(other + at) : sqrt(rest));
    }
  }
}

/** The dot product of two runs. */
function overlap(first: usize, second: usize, bytes: usize): f64 {
  let at = bytes & 8;
  let sums = f64x2(at > 0 ? load<f64>(first) * load<f64>(second) : 0, 0);
  for (; at < bytes; at += 16)
    sums = addScaled(sums, v128.load(first + at), v128.load(second + at));
  return f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1);
}
