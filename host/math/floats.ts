// Float32 matrices in the memory of the host's kernels, which multiply them.
import { PAGE_BYTES } from "./wasm.ts";
import { type HostKernels, startHostKernels } from "./host-machine.ts";

/** Row after row. */
export interface Floats {
  readonly values: Float32Array;
  readonly rows: number;
  readonly columns: number;
}

/** A transposed product takes this many rows at a time, so that they stay in the cache. */
const CACHED_ROWS = 128;
/** The most columns of a left factor. */
const INNER_MAX = 8192;
const TERMS_BYTES = 8 * (INNER_MAX + 8);
const LINE_FLOATS = 16;

export function rowsOf({ values, columns }: Floats, start: number, end: number): Floats {
  return { values: values.subarray(start * columns, end * columns), rows: end - start, columns };
}

export function transpose(target: Floats, { values, rows, columns }: Floats): void {
  const to = target.values;
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++)
      to[column * rows + row] = values[row * columns + column];
  }
}

/** The matrices that it is given must be its own, and a target's columns a multiple of 8. */
export class FloatArena {
  private readonly buffer: ArrayBuffer;
  private readonly kernel: HostKernels["addProduct"];
  private used = TERMS_BYTES;

  /** Pages that are never touched cost nothing, so `floatsMax` may be generous. */
  constructor(floatsMax: number) {
    const pages = Math.ceil((TERMS_BYTES + 4 * floatsMax) / PAGE_BYTES) + 1;
    const { buffer, kernels } = startHostKernels(pages);
    this.buffer = buffer;
    this.kernel = kernels.addProduct;
  }

  zeros(rows: number, columns: number): Floats {
    const values = new Float32Array(this.buffer, this.used, rows * columns);
    this.used += 4 * LINE_FLOATS * Math.ceil(values.length / LINE_FLOATS);
    return { values, rows, columns };
  }

  /** target += left · right. */
  addProduct(target: Floats, left: Floats, right: Floats): void {
    this.multiply(target, left, [4 * left.columns, 4], right);
  }

  /** target += leftᵀ · right. */
  addTransposedProduct(target: Floats, left: Floats, right: Floats): void {
    for (let start = 0; start < right.rows; start += CACHED_ROWS) {
      const end = Math.min(start + CACHED_ROWS, right.rows);
      this.multiply(
        target,
        rowsOf(left, start, end),
        [4, 4 * left.columns],
        rowsOf(right, start, end),
      );
    }
  }

  private multiply(target: Floats, left: Floats, steps: [number, number], right: Floats): void {
    const [to, factors, rows] = [target, left, right].map(({ values }) => values.byteOffset);
    this.kernel(to, target.rows, target.columns, factors, ...steps, right.rows, rows, 0);
  }
}
