import { Scalar } from "./arena";

/** Fine values carry this many bits below the last bit of the value that they are added to. */
export const FINE_BITS = 5;
const NOISE_MASK = ((1 << FINE_BITS) - 1) * 0x1_0001;

/**
 * Noise for stochastic rounding. A vector's even elements share one value and its odd ones another,
 * so it costs one draw and no memory, and each element's rounding is still unbiased.
 */
@unmanaged
export class Dither {
  readonly seed: Scalar<u32>;

  /** From a linear congruential generator, of which only the top bits are any good. */
  @inline
  draw(): u32 {
    const seed = this.seed.value * 1664525 + 1013904223;
    this.seed.value = seed;
    return seed;
  }

  /** A pair of i16, each uniform over the fine bits. */
  @inline
  next(): i32 {
    const bits = this.draw() >> (32 - 2 * FINE_BITS);
    return (bits | (bits << (16 - FINE_BITS))) & NOISE_MASK;
  }
}
