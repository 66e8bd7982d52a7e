// Scales each element by a table's entry for how far another lies from a centre.
import { Vector } from "./arena";
import { clamp, multiplyQ15, saturate } from "./fixed";

/** Distances and values are Q12, and the table has an entry for each 1/16. */
const VALUE_BITS = 12;
const ENTRY_SHIFT = 8;

/**
 * target ← target ⊙ table[|value − centre|] − pull · (how far the value lies outside least…most),
 * saturating. It needs least ≤ 0 ≤ most, and a pull below 2¹⁵.
 */
export function gateAndPull(
  target: Vector<i16>,
  values: Vector<i16>,
  centre: i32,
  tableQ15: Vector<i16>,
  least: i32,
  most: i32,
  pull: i32,
): void {
  const to = target.data;
  const from = values.data;
  const table = tableQ15.data;
  const bytes = target.bytes;
  let at: usize = 0;
  if (ASC_FEATURE_SIMD) {
    const centres = i16x8.splat(i16(centre));
    const leasts = i16x8.splat(i16(least));
    const mosts = i16x8.splat(i16(most));
    const pulls = i16x8.splat(i16(pull));
    do {
      const lanes = v128.load(from + at);
      // As unsigned, a difference of two i16 cannot overflow.
      const distances = i16x8.sub(i16x8.max_s(lanes, centres), i16x8.min_s(lanes, centres));
      const gated = i16x8.q15mulr_sat_s(
        v128.load(to + at),
        lookUp(table, i16x8.shr_u(distances, ENTRY_SHIFT)),
      );
      const excess = i16x8.sub(lanes, i16x8.max_s(i16x8.min_s(lanes, mosts), leasts));
      const low = i32x4.shr_s(i32x4.extmul_low_i16x8_s(excess, pulls), VALUE_BITS);
      const high = i32x4.shr_s(i32x4.extmul_high_i16x8_s(excess, pulls), VALUE_BITS);
      v128.store(
        to + at,
        i16x8.narrow_i32x4_s(
          i32x4.sub(i32x4.extend_low_i16x8_s(gated), low),
          i32x4.sub(i32x4.extend_high_i16x8_s(gated), high),
        ),
      );
    } while ((at += 16) < bytes);
  } else {
    do {
      const value = i32(load<i16>(from + at));
      const entry = load<i16>(table + (usize(abs(value - centre) >> ENTRY_SHIFT) << 1));
      const excess = value - clamp(value, least, most);
      store<i16>(
        to + at,
        saturate(multiplyQ15(load<i16>(to + at), entry) - ((excess * pull) >> VALUE_BITS)),
      );
    } while ((at += 2) < bytes);
  }
}

function lookUp(table: usize, indices: v128): v128 {
  const early = i64x2.extract_lane(indices, 0);
  const late = i64x2.extract_lane(indices, 1);
  let entries = v128.load16_splat(entryOf(table, early));
  entries = v128.load16_lane(entryOf(table, early >> 16), entries, 1);
  entries = v128.load16_lane(entryOf(table, early >> 32), entries, 2);
  entries = v128.load16_lane(entryOf(table, early >> 48), entries, 3);
  entries = v128.load16_lane(entryOf(table, late), entries, 4);
  entries = v128.load16_lane(entryOf(table, late >> 16), entries, 5);
  entries = v128.load16_lane(entryOf(table, late >> 32), entries, 6);
  return v128.load16_lane(entryOf(table, late >> 48), entries, 7);
}

function entryOf(table: usize, indices: i64): usize {
  return table + ((usize(indices) & 0xff) << 1);
}
