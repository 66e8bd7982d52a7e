// Arithmetic on rows of floats. A length is a multiple of 4, and a total is taken as four running
// ones that are then paired, so both builds round alike.
import { Place } from "./arena";
import { PACK, Run, atLeast, between, lanes, plus, real, times } from "./reals";

const enum Total {
  Sum,
  Dot,
  Largest,
}

/** target ← target · gain + source · factor. */
export function blend(target: Place, gain: f32, source: Place, factor: f32, length: i32): void {
  if (ASC_FEATURE_SIMD) blendAll<v128>(target, gain, source, factor, length);
  else blendAll<f32>(target, gain, source, factor, length);
}

/** target ← target + source · factor. */
export function addRow(target: Place, source: Place, length: i32, factor: f32 = 1): void {
  blend(target, 1, source, factor, length);
}

/** target ← source · gain + offset. */
export function rescale(target: Place, source: Place, length: i32, gain: f32, offset: f32): void {
  if (ASC_FEATURE_SIMD) rescaleAll<v128>(target, source, length, gain, offset);
  else rescaleAll<f32>(target, source, length, gain, offset);
}

/** target ← source · gains + offsets, element by element. */
export function modulate(
  target: Place,
  source: Place,
  length: i32,
  gains: Place,
  offsets: Place,
): void {
  if (ASC_FEATURE_SIMD) modulateAll<v128>(target, source, length, gains, offsets);
  else modulateAll<f32>(target, source, length, gains, offsets);
}

/** target ← target + first · second, element by element. */
export function addProducts(target: Place, first: Place, second: Place, length: i32): void {
  modulate(target, first, length, second, target);
}

/** Copies a row, held to ±limit. Whatever a kernel keeps passes through this, so no state is ever NaN. */
export function keepRow(target: Place, source: Place, length: i32, limit: f32): void {
  if (ASC_FEATURE_SIMD) keepAll<v128>(target, source, length, limit);
  else keepAll<f32>(target, source, length, limit);
}

export function copyRow(target: Place, source: Place, length: i32): void {
  memory.copy(target, source, usize(length) << 2);
}

export function clearRow(target: Place, length: i32): void {
  memory.fill(target, 0, usize(length) << 2);
}

export function sumOf(row: Place, length: i32): f32 {
  return inline.always(totalOf(Total.Sum, row, row, length));
}

export function dotOf(first: Place, second: Place, length: i32): f32 {
  return inline.always(totalOf(Total.Dot, first, second, length));
}

export function largestOf(row: Place, length: i32): f32 {
  return inline.always(totalOf(Total.Largest, row, row, length));
}

function blendAll<V>(target: Place, gain: f32, source: Place, factor: f32, length: i32): void {
  const to = changetype<Run<V>>(target);
  const from = changetype<Run<V>>(source);
  for (let at = 0; at < length; at += lanes<V>()) {
    to[at] = plus<V>(times<V>(to[at], real<V>(gain)), times<V>(from[at], real<V>(factor)));
  }
}

function rescaleAll<V>(target: Place, source: Place, length: i32, gain: f32, offset: f32): void {
  const to = changetype<Run<V>>(target);
  const from = changetype<Run<V>>(source);
  for (let at = 0; at < length; at += lanes<V>()) {
    to[at] = plus<V>(times<V>(from[at], real<V>(gain)), real<V>(offset));
  }
}

function modulateAll<V>(
  target: Place,
  source: Place,
  length: i32,
  gains: Place,
  offsets: Place,
): void {
  const to = changetype<Run<V>>(target);
  const from = changetype<Run<V>>(source);
  for (let at = 0; at < length; at += lanes<V>()) {
    const scaled = times<V>(from[at], changetype<Run<V>>(gains)[at]);
    to[at] = plus<V>(scaled, changetype<Run<V>>(offsets)[at]);
  }
}

function keepAll<V>(target: Place, source: Place, length: i32, limit: f32): void {
  const to = changetype<Run<V>>(target);
  const from = changetype<Run<V>>(source);
  for (let at = 0; at < length; at += lanes<V>()) {
    to[at] = between<V>(from[at], real<V>(-limit), real<V>(limit));
  }
}

function totalOf(kind: Total, first: Place, second: Place, length: i32): f32 {
  if (ASC_FEATURE_SIMD) {
    const all = inline.always(runningTotal<v128>(kind, first, second, 0, length));
    const low = join<f32>(kind, f32x4.extract_lane(all, 0), f32x4.extract_lane(all, 1));
    const high = join<f32>(kind, f32x4.extract_lane(all, 2), f32x4.extract_lane(all, 3));
    return join<f32>(kind, low, high);
  } else {
    const low = pairedTotal(kind, first, second, 0, length);
    return join<f32>(kind, low, pairedTotal(kind, first, second, 2, length));
  }
}

function pairedTotal(kind: Total, first: Place, second: Place, lane: i32, length: i32): f32 {
  const even = runningTotal<f32>(kind, first, second, lane, length);
  return join<f32>(kind, even, runningTotal<f32>(kind, first, second, lane + 1, length));
}

function runningTotal<V>(kind: Total, first: Place, second: Place, lane: i32, length: i32): V {
  let total = real<V>(kind == Total.Largest ? -f32.MAX_VALUE : 0);
  for (let at = lane; at < length; at += PACK) {
    const value = changetype<Run<V>>(first)[at];
    const term = kind == Total.Dot ? times<V>(value, changetype<Run<V>>(second)[at]) : value;
    total = join<V>(kind, total, term);
  }
  return total;
}

function join<V>(kind: Total, total: V, term: V): V {
  return kind == Total.Largest ? atLeast<V>(term, total) : plus<V>(total, term);
}
