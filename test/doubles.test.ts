// The host's float64 kernels.
import { describe, expect, it } from "vitest";
import { addProduct, factor } from "../host/math/doubles.ts";
import { Random } from "../host/math/random.ts";

/** A third of them are zero. */
const drawn = (length, random) =>
  Float64Array.from({ length }, () => (random.below(3) ? random.normal() : 0));

describe("a product", () => {
  // The last is larger than the memory that the others leave.
  it.each([1, 3, 4, 12, 19, 48, 3001])("of %i columns has the bits of a plain loop", (columns) => {
    const [ROWS, INNER, random] = [5, 9, new Random(columns)];
    const [target, left, right] = [ROWS * columns, ROWS * INNER, INNER * columns].map((length) =>
      drawn(length, random),
    );
    const wanted = target.map((sum, at) => {
      const [row, column] = [Math.floor(at / columns), at % columns];
      for (let term = 0; term < INNER; term++)
        sum += left[row * INNER + term] * right[term * columns + column];
      return sum;
    });
    addProduct(target, left, right, columns);
    expect(target).toEqual(wanted);
  });
});

describe("a factor", () => {
  it.each([1, 2, 7, 64])("of size %i is the one that its matrix was made from", (size) => {
    const random = new Random(size);
    const lower = Array.from({ length: size }, (_, row) =>
      drawn(size, random).map((value, column) =>
        column < row ? value / size : Number(column === row) * (1 + value ** 2),
      ),
    );
    const matrix = Float64Array.from(
      lower.flatMap((one) =>
        lower.map((other) => one.reduce((sum, value, at) => sum + value * other[at], 0)),
      ),
    );
    factor(matrix, size);
    lower.forEach((own, row) => {
      for (let column = 0; column <= row; column++)
        expect(matrix[row * size + column]).toBeCloseTo(own[column], 12);
    });
  });
});
