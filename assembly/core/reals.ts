// Floating point, written once for three types: `V` is v128 for four f32 at a time, or f32, or f64.
// Every operation is one correctly rounded step of IEEE 754 on each lane, and none crosses lanes, so
// v128 and f32 give the same bits.
import { Place } from "./arena";

/** Memory is laid out for this many lanes, whatever `V` is. */
export const PACK = 4;

export function lanes<V>(): i32 {
  return isVector<V>() ? PACK : 1;
}

export function isDouble<V>(): bool {
  return sizeof<V>() == 8;
}

/** The bytes of some reals. */
export function bytesOf<V>(count: i32): usize {
  return usize(count) * (isDouble<V>() ? 8 : 4);
}

export function real<V>(value: f32): V {
  if (isVector<V>()) return <V>f32x4.splat(value);
  else return <V>value;
}

export function plus<V>(first: V, second: V): V {
  if (isVector<V>()) return <V>f32x4.add(<v128>first, <v128>second);
  else return add<V>(first, second);
}

export function minus<V>(first: V, second: V): V {
  if (isVector<V>()) return <V>f32x4.sub(<v128>first, <v128>second);
  else return sub<V>(first, second);
}

export function times<V>(first: V, second: V): V {
  if (isVector<V>()) return <V>f32x4.mul(<v128>first, <v128>second);
  else return mul<V>(first, second);
}

export function over<V>(first: V, second: V): V {
  if (isVector<V>()) return <V>f32x4.div(<v128>first, <v128>second);
  else return div<V>(first, second);
}

export function negated<V>(value: V): V {
  if (isVector<V>()) return <V>f32x4.neg(<v128>value);
  else return <V>-value;
}

export function root<V>(value: V): V {
  if (isVector<V>()) return <V>f32x4.sqrt(<v128>value);
  else return sqrt<V>(value);
}

/** A value that is not a number gives the bound. */
export function atLeast<V>(value: V, least: V): V {
  if (isVector<V>()) return <V>f32x4.pmax(<v128>least, <v128>value);
  else return select<V>(value, least, least < value);
}

export function atMost<V>(value: V, most: V): V {
  if (isVector<V>()) return <V>f32x4.pmin(<v128>most, <v128>value);
  else return select<V>(value, most, value < most);
}

export function between<V>(value: V, least: V, most: V): V {
  return atMost<V>(atLeast<V>(value, least), most);
}

/** Whether it is so in every lane. It is not so for a value that is not a number. */
export function isBelow<V>(value: V, bound: V): bool {
  if (isVector<V>()) return i32x4.all_true(f32x4.lt(<v128>value, <v128>bound));
  else return value < bound;
}

/** Reals side by side. An index gives `lanes` of them, from there on. */
@unmanaged
export class Run<V> {
  @inline
  @operator("[]")
  get(index: i32): V {
    return load<V>(this.at(index));
  }

  @inline
  @operator("[]=")
  set(index: i32, value: V): void {
    store<V>(this.at(index), value);
  }

  @inline
  at(index: i32): Place {
    return changetype<usize>(this) + bytesOf<V>(index);
  }

  /** One real, in every lane. */
  @inline
  one(index: i32): V {
    if (isVector<V>()) return <V>v128.load32_splat(this.at(index));
    else return this[index];
  }

  /** Sets one real, from a value whose lanes are alike. */
  @inline
  setOne(index: i32, value: V): void {
    if (isVector<V>()) v128.store32_lane(this.at(index), <v128>value, 0);
    else this[index] = value;
  }
}

/** The record of a vector of reals. */
@unmanaged
export class Reals<V> {
  readonly run: Run<V>;
  readonly length: i32;
}

/** The record of `count` runs of `length` reals each. */
@unmanaged
export class Runs<V> {
  readonly data: usize;
  readonly length: i32;
  readonly count: i32;

  @inline
  @operator("[]")
  get(index: i32): Run<V> {
    return changetype<Run<V>>(this.data + bytesOf<V>(index * this.length));
  }

  clear(): void {
    memory.fill(this.data, 0, bytesOf<V>(this.count * this.length));
  }

  copy(source: Runs<V>): void {
    memory.copy(this.data, source.data, bytesOf<V>(this.count * this.length));
  }
}

/** `lanes` i16, from a place on. */
export function fromShorts<V>(place: Place): V {
  if (isVector<V>()) return <V>f32x4.convert_i32x4_s(v128.load16x4_s(place));
  else return <V>i32(load<i16>(place));
}

/** Adding and then subtracting this rounds an f32 of up to 2²² to a whole number. */
const ROUNDER: f32 = 12582912;

/** The nearest whole number, with no conversion that could trap. */
export function wholeOf(value: f32): i32 {
  return reinterpret<i32>(value + ROUNDER) - reinterpret<i32>(ROUNDER);
}

/** Writes `lanes` i16, rounded to nearest and held to ±32767. */
export function toShorts<V>(place: Place, value: V): void {
  const held = between<V>(value, real<V>(-32767), real<V>(32767));
  const shifted = plus<V>(held, real<V>(ROUNDER));
  // The sum's low bits are the whole number, in two's complement.
  if (isVector<V>()) {
    const bits = <v128>shifted;
    v128.store64_lane(place, i16x8.shuffle(bits, bits, 0, 2, 4, 6, 0, 2, 4, 6), 0);
  } else {
    store<i16>(place, reinterpret<i32>(<f32>shifted));
  }
}

/** `chosen` in the lanes where two values are equal, and the first of them in the others. */
export function ifEqual<V>(value: V, other: V, chosen: V): V {
  if (isVector<V>()) {
    return <V>v128.bitselect(<v128>chosen, <v128>value, f32x4.eq(<v128>value, <v128>other));
  } else return select<V>(chosen, value, value == other);
}
