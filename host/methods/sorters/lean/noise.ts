// The covariance of a group's noise over a filter's window, from its cross-correlations.
import type { Signal } from "../../../math/correlate.ts";
import { crossCorrelation } from "../../../math/scans.ts";
import type { Run } from "./shapes.ts";

export class Covariance {
  private readonly known = new Map<number, Float64Array>();

  constructor(
    private readonly noise: Signal,
    readonly length: number,
  ) {}

  /** The mean products of one channel with another, from `length` − 1 samples earlier to as many later. */
  between(one: number, other: number): Float64Array {
    const key = one * this.noise.length + other;
    const products =
      this.known.get(key) ?? crossCorrelation(this.noise[one], this.noise[other], this.length - 1);
    this.known.set(key, products);
    return products;
  }

  varianceOf(channel: number): number {
    return this.between(channel, channel)[this.length - 1];
  }

  /** Adds a share of it to the lower triangle of a matrix over (channel, sample), whose size gives the samples. */
  addTo(matrix: Float64Array, { first, count }: Run, share: number): Float64Array {
    const size = Math.sqrt(matrix.length);
    const length = size / count;
    for (let row = 0; row < size; row++) {
      const [one, time] = [Math.floor(row / length), row % length];
      for (let other = 0; other <= one; other++) {
        const products = this.between(first + one, first + other);
        const start = row * size + other * length;
        for (let at = 0, end = other < one ? length : time + 1; at < end; at++)
          matrix[start + at] += share * products[this.length - 1 + at - time];
      }
    }
    return matrix;
  }

  /** The variance of a filter's output. */
  along(filter: Float64Array, run: Run): number {
    const size = filter.length;
    const matrix = this.addTo(new Float64Array(size ** 2), run, 1);
    let sum = 0;
    for (let row = 0; row < size; row++) {
      for (let at = 0; at <= row; at++)
        sum += (at < row ? 2 : 1) * filter[row] * matrix[row * size + at] * filter[at];
    }
    return sum;
  }
}
