// What the stages' options are made of.
import * as z from "zod/mini";

export const VOLTAGE_CHANNELS_MAX = 4096;
export const GROUP_CHANNELS_MAX = 32;

export function integer(least: number, most: number): z.ZodMiniInt {
  return z.int().check(z.gte(least), z.lte(most));
}

/** A length in whole SIMD vectors of i16. */
export function vectors(most: number): z.ZodMiniInt {
  return integer(8, most).check(z.multipleOf(8));
}

/** The samples that the stages of a voltage pipeline work on at a time. */
export const hop = vectors(64);

export function total(counts: readonly number[]): number {
  return counts.reduce((sum, count) => sum + count, 0);
}

/** Where each of some runs starts, when they lie end to end. */
export function startsOf(counts: readonly number[]): number[] {
  let end = 0;
  return counts.map((count) => (end += count) - count);
}
