// Two i16 in one word, the first in its low half. This is as wide as the scalar build gets.
//
// WebAssembly cannot say these operations in one instruction, and an Arm core can. So the build for
// the C port imports them, and firmware-sim/c/wasm_port.h gives each as an instruction or as plain C.
import * as port from "./port";

export function low(pair: i32): i32 {
  return i32(i16(pair));
}

export function high(pair: i32): i32 {
  return pair >> 16;
}

/** Clamps to the range of an i16. */
export function saturate(value: i32): i32 {
  if (FOR_C) return port.saturate(value);
  return low(value) == value ? value : (value >> 31) ^ 0x7fff;
}

/** Adds both products to a sum, which wraps. */
export function dotPair(sum: i32, first: i32, second: i32): i32 {
  if (FOR_C) return port.dotPair(sum, first, second);
  return sum + low(first) * low(second) + high(first) * high(second);
}

/** Adds the product of a word with one half, less its low 16 bits. */
export function addScaledLow(sum: i32, word: i32, pair: i32): i32 {
  return FOR_C ? port.addScaledLow(sum, word, pair) : sum + i32((i64(word) * low(pair)) >> 16);
}

export function addScaledHigh(sum: i32, word: i32, pair: i32): i32 {
  return FOR_C ? port.addScaledHigh(sum, word, pair) : sum + i32((i64(word) * high(pair)) >> 16);
}

/** Both sums, saturating. Overflow is rare, so it takes a branch. */
export function addPair(first: i32, second: i32): i32 {
  if (FOR_C) return port.addPair(first, second);
  const signs = 0x8000_8000;
  const sums = ((first & ~signs) + (second & ~signs)) ^ ((first ^ second) & signs);
  const overflows = (first ^ sums) & (second ^ sums) & signs;
  if (overflows == 0) return sums;
  const limits = ~signs + ((first & signs) >>> 15);
  const mask = (overflows >>> 15) * 0xffff;
  return (sums & ~mask) | (limits & mask);
}

/** The pair of two words' high halves. */
export function pairOfHighs(first: i32, second: i32): i32 {
  if (FOR_C) return port.pairOfHighs(first, second);
  return (first >>> 16) | (second & 0xffff_0000);
}

export function pairOfLows(first: i32, second: i32): i32 {
  if (FOR_C) return port.pairOfLows(first, second);
  return (first & 0xffff) | (second << 16);
}

/** Both differences, wrapping. */
export function subtractPair(first: i32, second: i32): i32 {
  if (FOR_C) return port.subtractPair(first, second);
  return pairOfLows(first - second, high(first) - high(second));
}

/** Both means, rounded down. */
export function meanPair(first: i32, second: i32): i32 {
  if (FOR_C) return port.meanPair(first, second);
  return pairOfLows((low(first) + low(second)) >> 1, (high(first) + high(second)) >> 1);
}

export function minPair(first: i32, second: i32): i32 {
  if (FOR_C) return port.minPair(first, second);
  return pairOfHighs(min(first << 16, second << 16), min(first, second));
}

export function maxPair(first: i32, second: i32): i32 {
  if (FOR_C) return port.maxPair(first, second);
  return pairOfHighs(max(first << 16, second << 16), max(first, second));
}

/** Each of these three adds the product of one half of `first` with one of `second`. The sum wraps. */
export function addLowLow(sum: i32, first: i32, second: i32): i32 {
  return FOR_C ? port.addLowLow(sum, first, second) : sum + low(first) * low(second);
}

export function addHighLow(sum: i32, first: i32, second: i32): i32 {
  return FOR_C ? port.addHighLow(sum, first, second) : sum + high(first) * low(second);
}

export function addHighHigh(sum: i32, first: i32, second: i32): i32 {
  return FOR_C ? port.addHighHigh(sum, first, second) : sum + high(first) * high(second);
}
