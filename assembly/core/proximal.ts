// The steps of proximal gradient, on blocks of eight i16.
import { Place } from "./arena";
import { multiplyQ15, saturate } from "./fixed";

/** A column's energy stops here, where its root still fits an i16. */
const ENERGY_MAX = 32767 * 32767;

export function isSilent(block: Place): bool {
  return (load<i64>(block) | load<i64>(block, 8)) == 0;
}

/** x ← max(x − threshold, 0), for a threshold that is not negative. */
export function shrinkBlock(block: Place, threshold: i32): void {
  if (ASC_FEATURE_SIMD) {
    const lowered = i16x8.sub_sat_s(v128.load(block), i16x8.splat(i16(threshold)));
    v128.store(block, i16x8.max_s(lowered, i16x8.splat(0)));
  } else {
    for (let at = block; at < block + 16; at += 2) {
      store<i16>(at, max(i32(load<i16>(at)) - threshold, 0));
    }
  }
}

/** Multiplies each element by its own factor, which is not negative. */
export function scaleBlock(block: Place, factorsQ15: Place): void {
  if (ASC_FEATURE_SIMD) {
    v128.store(block, i16x8.q15mulr_sat_s(v128.load(block), v128.load(factorsQ15)));
  } else {
    for (let at: usize = 0; at < 16; at += 2) {
      store<i16>(block + at, multiplyQ15(load<i16>(block + at), load<i16>(factorsQ15 + at)));
    }
  }
}

/** `point` has the new codes x′. They replace x, and it moves on to x′ + m (x′ − x), saturating. */
export function extrapolateBlock(point: Place, codes: Place, momentumQ15: i32): void {
  if (ASC_FEATURE_SIMD) {
    const next = v128.load(point);
    const change = i16x8.sub_sat_s(next, v128.load(codes));
    const onwards = i16x8.q15mulr_sat_s(change, i16x8.splat(i16(momentumQ15)));
    v128.store(codes, next);
    v128.store(point, i16x8.add_sat_s(next, onwards));
  } else {
    for (let at: usize = 0; at < 16; at += 2) {
      const next = i32(load<i16>(point + at));
      const change = saturate(next - load<i16>(codes + at));
      store<i16>(codes + at, next);
      store<i16>(point + at, saturate(next + multiplyQ15(change, momentumQ15)));
    }
  }
}

/** Adds each element's square to its own i32, up to the most that an energy can be. */
export function addSquares(energies: Place, block: Place): void {
  if (ASC_FEATURE_SIMD) {
    const values = v128.load(block);
    const most = i32x4.splat(ENERGY_MAX);
    const early = i32x4.add(v128.load(energies), i32x4.extmul_low_i16x8_s(values, values));
    const late = i32x4.add(v128.load(energies, 16), i32x4.extmul_high_i16x8_s(values, values));
    v128.store(energies, i32x4.min_s(early, most));
    v128.store(energies, i32x4.min_s(late, most), 16);
  } else {
    for (let at: usize = 0; at < 16; at += 2) {
      const value = i32(load<i16>(block + at));
      store<i32>(energies + 2 * at, min(load<i32>(energies + 2 * at) + value * value, ENERGY_MAX));
    }
  }
}

/** Writes a run backwards and negated. As the taps of a correlation, it then subtracts a convolution. */
export function mirrorRun(target: Place, source: Place, count: i32): void {
  const end = target + (usize(count) << 1);
  source += usize(count) << 1;
  do {
    if (ASC_FEATURE_SIMD) {
      const values = i16x8.sub_sat_s(i16x8.splat(0), v128.load((source -= 16)));
      v128.store(target, i16x8.shuffle(values, values, 7, 6, 5, 4, 3, 2, 1, 0));
    } else {
      store<i16>(target, saturate(-i32(load<i16>((source -= 2)))));
    }
  } while ((target += ASC_FEATURE_SIMD ? 16 : 2) < end);
}
