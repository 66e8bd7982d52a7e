import { Scalar, Vector } from "./arena";

/** Fine values carry this many bits below the last bit of the value that they are added to. */
export const FINE_BITS = 5;

/**
 * Noise for stochastic rounding. The table repeats a shuffle of 0…31, and each use starts at a
 * random place in it, so every element meets uniform noise for the price of one draw a vector.
 */
@unmanaged
export class Dither {
  /** 32 elements longer than the longest vector to round. */
  readonly noise: Vector<i16>;
  readonly seed: Scalar<u32>;

  /** From a linear congruential generator, of which only the top bits are any good. */
  @inline
  draw(): u32 {
    const seed = this.seed.value * 1664525 + 1013904223;
    this.seed.value = seed;
    return seed;
  }

  /** The address of fresh noise. */
  @inline
  next(): usize {
    return this.noise.data + (usize(this.draw() >> (32 - FINE_BITS)) << 1);
  }
}
