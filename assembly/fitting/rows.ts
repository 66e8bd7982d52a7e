// Sums over rows of float32, whose length is a multiple of 8. A step of 0 bytes takes the same row each time.

/** results[i] = first[i] · second[i]. */
export function dotRows(
  results: usize,
  count: i32,
  bytes: usize,
  first: usize,
  second: usize,
  secondStep: usize,
): void {
  for (; count > 0; count--, results += 4, first += bytes, second += secondStep) {
    let low = f32x4.splat(0);
    let high = low;
    for (let at: usize = 0; at < bytes; at += 32) {
      low = f32x4.add(low, f32x4.mul(v128.load(first + at), v128.load(second + at)));
      high = f32x4.add(high, f32x4.mul(v128.load(first + at, 16), v128.load(second + at, 16)));
    }
    const four = f32x4.add(low, high);
    const two = f32x4.add(four, f32x4.shuffle(four, four, 2, 3, 0, 1));
    store<f32>(results, f32x4.extract_lane(two, 0) + f32x4.extract_lane(two, 1));
  }
}

/** target[i] += factors[i] · source[i]. */
export function addRows(
  factors: usize,
  count: i32,
  bytes: usize,
  target: usize,
  targetStep: usize,
  source: usize,
  sourceStep: usize,
): void {
  for (; count > 0; count--, factors += 4, target += targetStep, source += sourceStep) {
    const factor = v128.load32_splat(factors);
    for (let at: usize = 0; at < bytes; at += 32) {
      const low = f32x4.mul(v128.load(source + at), factor);
      const high = f32x4.mul(v128.load(source + at, 16), factor);
      v128.store(target + at, f32x4.add(v128.load(target + at), low));
      v128.store(target + at, f32x4.add(v128.load(target + at, 16), high), 16);
    }
  }
}
