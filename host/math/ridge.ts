// Ridge regression on dense rows, by whichever of its two Gram matrices is the smaller.
import { padded } from "./wasm.ts";
import { FloatArena } from "./floats.ts";
import { Cholesky } from "./cholesky.ts";
import { addScaled, dot, mean } from "./statistics.ts";

type Rows = readonly Float64Array[];

/** A larger Gram matrix is made in float32, ten times as fast. No penalty is then under this share of its diagonal. */
const EXACT_SIZE_MAX = 128;
const ROUNDING_SHARE = 1e-4;

/** Gives (ZᵀZ + λI)⁻¹ v, for any λ and then any v. */
export function ridgeOf(rows: Rows): (penalty: number) => (vector: Float64Array) => Float64Array {
  const isWide = rows[0].length > rows.length;
  const size = Math.min(rows[0].length, rows.length);
  const gram = gramOf(isWide ? transposed(rows) : rows);
  const rounding =
    size > EXACT_SIZE_MAX
      ? ROUNDING_SHARE * mean(gram.filter((_, at) => at % (size + 1) === 0))
      : 0;
  return (given) => {
    const [lower, penalty] = [gram.slice(), Math.max(given, rounding)];
    for (let row = 0; row < size; row++) lower[row * (size + 1)] += penalty;
    const factor = new Cholesky(lower, size);
    if (!isWide) return (vector) => factor.solve(vector);
    // Woodbury's identity.
    return (vector) => {
      const seen = combined(rows, factor.solve(Float64Array.from(rows, (row) => dot(row, vector))));
      return vector.map((value, at) => (value - seen[at]) / penalty);
    };
  };
}

function transposed(rows: Rows): Rows {
  return Array.from(rows[0], (_, column) => {
    const line = new Float64Array(rows.length);
    for (let at = 0; at < rows.length; at++) line[at] = rows[at][column];
    return line;
  });
}

/** ZᵀZ. */
function gramOf(rows: Rows): Float64Array {
  const size = rows[0].length;
  if (size <= EXACT_SIZE_MAX) {
    const columns = transposed(rows);
    return Float64Array.from(columns.flatMap((one) => columns.map((other) => dot(one, other))));
  }
  const width = padded(size);
  const arena = new FloatArena((rows.length + width + 1) * width);
  const [all, products] = [arena.zeros(rows.length, width), arena.zeros(width, width)];
  rows.forEach((row, at) => all.values.set(row, at * width));
  arena.addTransposedProduct(products, all, all);
  const gram = new Float64Array(size * size);
  for (let row = 0; row < size; row++)
    gram.set(products.values.subarray(row * width, row * width + size), row * size);
  return gram;
}

/** Σ factors[i] · rows[i]. */
export function combined(rows: Rows, factors: ArrayLike<number>): Float64Array {
  const sum = new Float64Array(rows[0].length);
  rows.forEach((row, at) => addScaled(sum, row, factors[at]));
  return sum;
}

export function meanRow(rows: Rows): Float64Array {
  return combined(rows, new Float64Array(rows.length).fill(1 / rows.length));
}
