// Keeps learning from wrecking a model. It pauses while the targets are far smaller or larger than those
// of the fit, as they are in other units, and it notices when the outputs no longer predict them.
import { Counter, Matrix, Scalar, Vector } from "../../core/arena";
import { follow, saturate } from "../../core/fixed";
import { MISSING, OUTPUT_BITS } from "../../core/stage";

/** Mean squares, in the variance of the fit's target. */
const SMALL_Q16 = (1 << 16) / 16;
const LARGE_Q16 = 6 << 16;

@unmanaged
export class Guard {
  /** Of the recent mean square. The others are 8 and 32 times slower. */
  readonly rateQ16: i32;
  /** The z-score of a target of zero. */
  readonly zeroQ12: Vector<i16>;
  /** Mean squares of the targets: two about zero, and one about their mean at the fit. */
  readonly recentQ16: Scalar<i32>;
  readonly lastingQ16: Scalar<i32>;
  readonly sizeQ16: Scalar<i32>;
  /** Over the bins that it learns from: the mean squares of the targets and of the errors. */
  readonly varianceQ16: Scalar<i32>;
  readonly errorQ16: Scalar<i32>;
  readonly tooSmall: Counter;
  readonly tooLarge: Counter;
}

function squareQ16(valueQ12: i32): i32 {
  return (saturate(valueQ12) * saturate(valueQ12)) >> (2 * OUTPUT_BITS - 16);
}

/** Tells whether to learn from a frame in which some target is known. */
export function admit(guard: Guard, targets: Matrix<i32>, frame: i32, errors: Vector<i16>): bool {
  // Each term is at most 2²², and there are at most 4,096.
  let fromZero: u64 = 0;
  let fromMean: u64 = 0;
  let error: u64 = 0;
  let known: u32 = 0;
  for (let row = 0; row < targets.rows; row++) {
    if (targets.get(row, frame) == MISSING) continue;
    const target = saturate(targets.get(row, frame));
    fromZero += squareQ16(target - guard.zeroQ12[row]);
    fromMean += squareQ16(target);
    error += squareQ16(errors[row]);
    known++;
  }
  const size = meanOf(fromMean, known);
  guard.recentQ16.value = follow(guard.recentQ16.value, meanOf(fromZero, known), guard.rateQ16);
  guard.lastingQ16.value = follow(
    guard.lastingQ16.value,
    guard.recentQ16.value,
    guard.rateQ16 >> 3,
  );
  // Targets that were too large are forgotten slowly, or each still moment would let some through.
  const isFalling = guard.sizeQ16.value > max(size, LARGE_Q16);
  guard.sizeQ16.value = follow(guard.sizeQ16.value, size, guard.rateQ16 >> (isFalling ? 5 : 3));
  const isLarge = guard.sizeQ16.value > LARGE_Q16;
  if (isLarge || min(guard.lastingQ16.value, 64 * guard.recentQ16.value) < SMALL_Q16) {
    (isLarge ? guard.tooLarge : guard.tooSmall).add(1);
    return false;
  }
  guard.varianceQ16.value = follow(guard.varianceQ16.value, size, guard.rateQ16 >> 5);
  guard.errorQ16.value = follow(guard.errorQ16.value, meanOf(error, known), guard.rateQ16 >> 5);
  return true;
}

function meanOf(sum: u64, count: u32): i32 {
  return (u32(sum >> 3) / count) << 3;
}

/** Whether the recent targets have asked for movement. */
export function isMoving(guard: Guard): bool {
  return guard.recentQ16.value >= SMALL_Q16;
}
