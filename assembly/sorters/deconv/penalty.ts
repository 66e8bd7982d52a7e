// Steps under the penalty β Σ α log(1 + ‖x‖ / α), where x is all the codes of one onset.
import { Vector } from "../../core/arena";
import { rootOf } from "../../core/functions";
import { scaleBlock } from "../../core/proximal";
import { Coder, accelerate, descend } from "../coding/coder";
import { measureBlock } from "../coding/events";

/** For each age, in the codes' units. α falls as an onset ages, and so gathers a spike into one onset. */
@unmanaged
export class Penalty {
  readonly alphas: Vector<i16>;
  /** The norm up to which an onset's codes become zero. */
  readonly cutoffs: Vector<i16>;
  /** Room for a block. */
  readonly factorsQ15: Vector<i16>;
}

export function deconvolve(coder: Coder, penalty: Penalty): void {
  for (let step = 0; step < coder.coding.steps && descend(coder, step, coder.liveBlocks); step++) {
    for (let blocks = coder.liveBlocks; blocks != 0; blocks &= blocks - 1) {
      shrinkColumns(coder, penalty, ctz(blocks), step);
    }
    accelerate(coder, step);
  }
}

function shrinkColumns(coder: Coder, penalty: Penalty, block: i32, step: i32): void {
  const age = coder.coding.ages[block] + step;
  const cutoff = i32(penalty.cutoffs[age]);
  measureBlock(coder, coder.points, block);
  for (let onset = 0; onset < 8; onset++) {
    const energy = coder.coding.energies[(block << 3) + onset];
    const isKept = energy > cutoff * cutoff;
    penalty.factorsQ15[onset] = isKept
      ? i16(keptShareQ15(rootOf(energy), penalty.alphas[age], coder.threshold.value))
      : 0;
  }
  for (let row = 0; row < coder.rows; row++) {
    scaleBlock(coder.points.at(block << 3, row), penalty.factorsQ15.data);
  }
}

/** ξ / y, where ξ = y − 2αβ / (y + α + √((y + α)² − 4αβ)). All three are below 2¹⁵, and y is positive. */
function keptShareQ15(norm: i32, alpha: i32, beta: i32): i32 {
  const sum = i64(norm + alpha);
  const product = i64(alpha * beta);
  const root = rootOf(max<i64>(sum * sum - 4 * product, 0));
  return i32(max<i64>(32767 - (product << 16) / ((sum + root) * norm), 0));
}
