// Positive definite matrices in flat arrays. A fit factors some 10⁵ of them, and ml-matrix is too slow for that.
import { factor } from "./doubles.ts";

/** A = L Lᵀ. Only the lower triangle of A is read, and it is overwritten. */
export class Cholesky {
  constructor(
    private readonly lower: Float64Array,
    private readonly size: number,
  ) {
    factor(lower, size);
  }

  get logDeterminant(): number {
    let sum = 0;
    for (let row = 0; row < this.size; row++) sum += Math.log(this.lower[row * (this.size + 1)]);
    return 2 * sum;
  }

  /** A⁻¹ vector. */
  solve(vector: Float64Array): Float64Array {
    const { lower, size } = this;
    const result = vector.slice();
    for (let row = 0; row < size; row++) {
      let rest = result[row];
      for (let column = 0; column < row; column++)
        rest -= lower[row * size + column] * result[column];
      result[row] = rest / lower[row * (size + 1)];
    }
    for (let row = size - 1; row >= 0; row--) {
      const value = (result[row] /= lower[row * (size + 1)]);
      for (let column = 0; column < row; column++)
        result[column] -= lower[row * size + column] * value;
    }
    return result;
  }

  /** A⁻¹, from Lᵀ A⁻¹ = L⁻¹, whose upper triangle is known. */
  inverse(): Float64Array {
    const { lower, size } = this;
    const result = new Float64Array(size * size);
    const column = new Float64Array(size);
    for (let row = size - 1; row >= 0; row--) {
      const pivot = lower[row * (size + 1)];
      for (let later = row + 1; later < size; later++) column[later] = lower[later * size + row];
      for (let other = size - 1; other >= row; other--) {
        let rest = other === row ? 1 / pivot : 0;
        for (let later = row + 1; later < size; later++)
          rest -= column[later] * result[other * size + later];
        result[row * size + other] = result[other * size + row] = rest / pivot;
      }
    }
    return result;
  }
}
