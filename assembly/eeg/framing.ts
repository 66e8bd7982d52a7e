// Cuts a stream into bins. A window is the last few bins, and there is one for each bin.
import { Matrix, Place, Scalar } from "../core/arena";
import { addRow, clearRow, copyRow, rescale } from "../core/rows";

@unmanaged
export class Framing {
  readonly binSamples: i32;
  /** The bins in a window. */
  readonly lags: i32;
  /** The samples of the current bin, and the bins before it, up to a window's. */
  readonly filled: Scalar<i32>;
  readonly bins: Scalar<i32>;

  /** Counts a sample, and gives whether it ends a bin. */
  advance(): bool {
    if (++this.filled.value < this.binSamples) return false;
    this.filled.value = 0;
    this.bins.value = min(this.bins.value + 1, this.lags);
    return true;
  }

  @inline
  get hasWindow(): bool {
    return this.bins.value == this.lags;
  }
}

/**
 * A sum for each bin of a window, the newest first, needs no bound of its own: a term is at most 10⁶,
 * and adding that no longer changes a float near 2⁶⁰. This gives their mean over the samples, and
 * makes room for the next bin.
 */
export function closeBin(target: Place, sums: Matrix<f32>, framing: Framing): void {
  const length = sums.rows;
  clearRow(target, length);
  for (let lag = 0; lag < sums.columns; lag++) addRow(target, sums.address(lag), length);
  rescale(target, target, length, 1 / f32(framing.binSamples * framing.lags), 0);
  copyRow(sums.address(1), sums.data, length * (sums.columns - 1));
  clearRow(sums.data, length);
}
