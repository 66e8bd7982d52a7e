// Windows of i16 that slide along a stream, and the scans over them. Counts are multiples of 8.
// These runs are too short to repay a call of memory.copy or memory.fill.
import { Matrix, Place } from "./arena";
import { addPair, maxPair, minPair, pairOfLows } from "./pairs";
import * as port from "./port";

/** Copies forwards, so the target may overlap the source from below. */
export function copyRun(target: Place, source: Place, count: i32): void {
  const bytes = usize(count) << 1;
  let at: usize = 0;
  if (ASC_FEATURE_SIMD)
    for (; at + 64 <= bytes; at += 64) {
      const from = source + at;
      v128.store(target + at, v128.load(from));
      v128.store(target + at, v128.load(from, 16), 16);
      v128.store(target + at, v128.load(from, 32), 32);
      v128.store(target + at, v128.load(from, 48), 48);
    }
  if (at == bytes) return;
  do {
    if (ASC_FEATURE_SIMD) {
      v128.store(target + at, v128.load(source + at));
    } else {
      store<i64>(target + at, load<i64>(source + at));
      store<i64>(target + at, load<i64>(source + at, 8), 8);
    }
  } while ((at += 16) < bytes);
}

/** `copyRun` between places that are multiples of 4 bytes, where an Arm core moves four words at once. */
export function copyAligned(target: Place, source: Place, count: i32): void {
  if (FOR_C) port.copyVectors(target, source, usize(count) << 1);
  else copyRun(target, source, count);
}

export function clearRun(target: Place, count: i32): void {
  const end = target + (usize(count) << 1);
  do {
    store<i64>(target, 0);
    store<i64>(target, 0, 8);
  } while ((target += 16) < end);
}

/** Drops the first `count` elements of every column, moves up the `kept` after them, and follows those with zeros. */
export function slide(windows: Matrix<i16>, count: i32, kept: i32): void {
  for (let column = 0, columns = windows.columns; column < columns; column++) {
    copyAligned(windows.at(0, column), windows.at(count, column), kept);
    clearRun(windows.at(kept, column), count);
  }
}

/** The index of the first element from `start` on that is above the threshold, or else `end`. */
export function nextAbove(origin: Place, start: i32, end: i32, threshold: i32): i32 {
  let index = start;
  if (ASC_FEATURE_SIMD) {
    const thresholds = i16x8.splat(i16(threshold));
    // This may read up to seven elements past the end, and ignores them.
    for (; index < end; index += 8) {
      const hits = i16x8.bitmask(i16x8.gt_s(v128.load(origin + (usize(index) << 1)), thresholds));
      if (hits != 0) return min(index + ctz(hits), end);
    }
  } else {
    // A value is above the threshold if this sum leaves its sign bit clear. Eight are tried at once.
    const bias = (~threshold & 0xffff) * 0x1_0001;
    for (let at = origin + (usize(index) << 1); index + 8 <= end; index += 8, at += 16) {
      const early = addPair(load<i32>(at), bias) & addPair(load<i32>(at, 4), bias);
      const late = addPair(load<i32>(at, 8), bias) & addPair(load<i32>(at, 12), bias);
      if (~(early & late) & 0x8000_8000) break;
    }
    for (; index < end; index++) {
      if (load<i16>(origin + (usize(index) << 1)) > threshold) return index;
    }
  }
  return end;
}

/** The same for the first that lies outside a range. */
export function nextOutside(origin: Place, start: i32, end: i32, floor: i32, ceiling: i32): i32 {
  let index = start;
  if (ASC_FEATURE_SIMD) {
    const floors = i16x8.splat(i16(floor));
    const ceilings = i16x8.splat(i16(ceiling));
    for (; index < end; index += 8) {
      const values = v128.load(origin + (usize(index) << 1));
      const hits = i16x8.bitmask(v128.or(i16x8.lt_s(values, floors), i16x8.gt_s(values, ceilings)));
      if (hits != 0) return min(index + ctz(hits), end);
    }
    return end;
  }
  // A value is inside if both sums are negative.
  const floors = pairOfLows(floor, floor);
  const ceilings = ~pairOfLows(ceiling, ceiling);
  for (let at = origin + (usize(index) << 1); index + 4 <= end; index += 4, at += 8) {
    const early = load<i32>(at);
    const late = load<i32>(at, 4);
    const signs = addPair(~minPair(early, late), floors) & addPair(maxPair(early, late), ceilings);
    if (~signs & 0x8000_8000) break;
  }
  while (index < end && u32(valueAt(origin, index) - floor) <= u32(ceiling - floor)) index++;
  return min(index, end);
}

/** The same for a peak: it is above the element before it, unless it is at `start`, and not below the next. */
export function peakAbove(origin: Place, start: i32, end: i32, threshold: i32): i32 {
  if (ASC_FEATURE_SIMD) {
    const thresholds = i16x8.splat(i16(threshold));
    if (start >= end) return end;
    const first = v128.load(origin + (usize(start) << 1));
    let before = i16x8.shuffle(first, thresholds, 8, 0, 1, 2, 3, 4, 5, 6);
    // This may read up to seven elements past the one at `end`, and ignores them.
    for (let index = start; index < end; index += 16) {
      const at = origin + (usize(index) << 1);
      if (index > start) before = v128.load(at - 2);
      const early = peaksOf(i16x8.max_s(before, thresholds), v128.load(at), v128.load(at, 2));
      let late = i16x8.splat(0);
      if (index + 8 < end) {
        const floors = i16x8.max_s(v128.load(at, 14), thresholds);
        late = peaksOf(floors, v128.load(at, 16), v128.load(at, 18));
      }
      const hits = i8x16.bitmask(i8x16.narrow_i16x8_s(early, late));
      if (hits != 0) return min(index + ctz(hits), end);
    }
    return end;
  }
  let index = nextAbove(origin, start, end, threshold);
  while (index < end) {
    const value = valueAt(origin, index);
    const hasRisen = index == start || value > valueAt(origin, index - 1);
    if (hasRisen && value >= valueAt(origin, index + 1)) break;
    index = nextAbove(origin, index + 1, end, threshold);
  }
  return index;
}

function peaksOf(floors: v128, values: v128, nexts: v128): v128 {
  return v128.andnot(i16x8.gt_s(values, floors), i16x8.gt_s(nexts, values));
}

/** How many of eight elements lie beyond ±size, which is not negative. */
export function countBeyond(origin: Place, size: i32): i32 {
  if (ASC_FEATURE_SIMD)
    return popcnt(i16x8.bitmask(i16x8.gt_u(i16x8.abs(v128.load(origin)), i16x8.splat(i16(size)))));
  let count = 0;
  for (let index = 0; index < 8; index++) count += i32(abs(valueAt(origin, index)) > size);
  return count;
}

/** One element of a run. */
export function valueAt(origin: Place, index: i32): i32 {
  return load<i16>(origin + (usize(index) << 1));
}

export function clearBytes(target: Place, count: i32): void {
  const end = target + usize(count);
  do {
    store<i64>(target, 0);
  } while ((target += 8) < end);
}

/** The index of the first byte from `start` on that is not zero, or else one from `end` on. It reads whole words. */
export function nextNonzero(bytes: Place, start: i32, end: i32): i32 {
  let mask = u32.MAX_VALUE << (8 * (start & 3));
  for (let first = start & ~3; first < end; first += 4, mask = u32.MAX_VALUE) {
    const hits = load<u32>(bytes + usize(first)) & mask;
    if (hits != 0) return first + (ctz(hits) >> 3);
  }
  return end;
}
