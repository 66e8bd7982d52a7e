// A residual block over a window's patches, which lie channel after channel, each from its oldest on.
import { Matrix, Place, Vector } from "../../core/arena";
import { Curve, bend } from "../../core/curves";
import { addProducts, addRow, clearRow, dotOf } from "../../core/rows";
import { Dense, applyDense } from "../../layers/dense";
import { MASKED, softmax, standardise } from "../../layers/norms";

@unmanaged
export class Block {
  /** SGConv's kernel: a column for each step of its staircase. */
  readonly kernel: Matrix<f32>;
  readonly query: Dense;
  readonly key: Dense;
  readonly value: Dense;
  /** Of the two results side by side: first what is bent by tanh, and then its gate. */
  readonly gates: Dense;
  readonly merge: Dense;
}

/** What the blocks share. */
@unmanaged
export class Bench {
  /** For each distance from one patch to another, from the most negative on, its column of a kernel. */
  readonly steps: Vector<u8>;
  readonly normed: Matrix<f32>;
  /** Of one channel's patches. */
  readonly keys: Matrix<f32>;
  readonly values: Matrix<f32>;
  readonly shares: Vector<f32>;
  readonly joined: Vector<f32>;
  readonly gated: Vector<f32>;
}

export function applyBlock(patches: Matrix<f32>, block: Block, bench: Bench): void {
  const width = patches.rows;
  const lags = bench.keys.columns;
  const joined = bench.joined;
  const gated = bench.gated;
  for (let patch = 0; patch < patches.columns; patch++)
    standardise(bench.normed.address(patch), patches.address(patch), width);
  for (let first = 0; first < patches.columns; first += lags) {
    for (let lag = 0; lag < lags; lag++) {
      applyDense(bench.keys.address(lag), block.key, bench.normed.address(first + lag));
      applyDense(bench.values.address(lag), block.value, bench.normed.address(first + lag));
    }
    for (let lag = 0; lag < lags; lag++) {
      convolve(joined.data, block.kernel, bench, first + lag);
      applyDense(gated.data, block.query, bench.normed.address(first + lag));
      attend(joined.at(width), gated.data, bench, lag);
      applyDense(gated.data, block.gates, joined.data);
      bend(gated.data, width, Curve.Tanh);
      bend(gated.at(width), width, Curve.Sigmoid);
      clearRow(joined.data, width);
      addProducts(joined.data, gated.data, gated.at(width), width);
      applyDense(gated.data, block.merge, joined.data);
      addRow(patches.address(first + lag), gated.data, width);
    }
  }
}

/** Each feature by itself, over all patches before and after. */
function convolve(target: Place, kernel: Matrix<f32>, bench: Bench, patch: i32): void {
  const normed = bench.normed;
  clearRow(target, normed.rows);
  for (let other = 0; other < normed.columns; other++) {
    const step = i32(bench.steps[patch - other + normed.columns - 1]);
    addProducts(target, kernel.address(step), normed.address(other), normed.rows);
  }
}

/** To the same channel's patch, and to those next to it. */
function attend(target: Place, query: Place, bench: Bench, lag: i32): void {
  const shares = bench.shares;
  const width = bench.keys.rows;
  const first = max(lag - 1, 0);
  const count = min(lag + 2, bench.keys.columns) - first;
  for (let index = 0; index < shares.length; index++) {
    if (index >= count) shares[index] = MASKED;
    else
      shares[index] =
        dotOf(query, bench.keys.address(first + index), width) / sqrt<f32>(f32(width));
  }
  softmax(shares.data, shares.length);
  clearRow(target, width);
  for (let index = 0; index < count; index++)
    addRow(target, bench.values.address(first + index), width, shares[index]);
}
