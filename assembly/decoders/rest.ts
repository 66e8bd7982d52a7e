// Notices that a velocity has been near zero for a while. Its decoder then gives exactly zero, so that
// a cursor stays where it is, and holds its input means, which would otherwise settle on the resting rates.
import { Matrix, Scalar, Vector } from "../core/arena";
import { clamp, follow, saturate } from "../core/fixed";
import { OUTPUT_BITS } from "../core/stage";

/** Until it holds, a bin with this many times the limit's energy passes, as the start of a movement. */
const ONSET_RATIO = 6;
/** While it holds, no single bin passes, and the limit is this many times higher. */
const WAKING_RATIO = 7;

/** Pauses are part of ordinary use, so the input means follow through them. A rest takes that back. */
export const enum Exertion {
  Moving,
  Pausing,
  Resting,
}

@unmanaged
export class Rest {
  readonly rateQ16: i32;
  /** The running energy below which the output is still. */
  readonly limitQ12: i32;
  /** It holds once it has been still for this long, and is resting after eight times as long. */
  readonly settleBins: i32;
  /** The output that means no movement. */
  readonly zeroQ12: Vector<i16>;
  readonly energyQ12: Scalar<i32>;
  /** Both rise while it is still. Movement ends the first at once, and the second within seconds. */
  readonly stillBins: Scalar<i32>;
  readonly restedBins: Scalar<i32>;
}

/** Whether the output is held at zero against anything but a clear movement. */
export function isHolding(rest: Rest): bool {
  return rest.stillBins.value >= rest.settleBins;
}

export function exertionOf(rest: Rest | null): Exertion {
  if (!rest || 2 * rest.restedBins.value < rest.settleBins) return Exertion.Moving;
  return rest.restedBins.value < 8 * rest.settleBins ? Exertion.Pausing : Exertion.Resting;
}

/** Σ (value − zero)² over one frame, where each difference saturates at ±8. */
export function energyAbout(zeroQ12: Vector<i16>, values: Matrix<i32>, frame: i32): i32 {
  let energy = 0;
  for (let row = 0; row < zeroQ12.length; row++) {
    const speed = saturate(saturate(values.get(row, frame)) - zeroQ12[row]);
    energy += (speed * speed) >> OUTPUT_BITS;
  }
  return energy;
}

/** Zeroes one frame of output if it is still. A decoder that is being taught to move is never still. */
export function holdStill(rest: Rest, output: Matrix<i32>, frame: i32, isTaught: bool): void {
  const energy = energyAbout(rest.zeroQ12, output, frame);
  rest.energyQ12.value = follow(rest.energyQ12.value, energy, rest.rateQ16);
  const wasHolding = isHolding(rest);
  const isStill =
    !isTaught && rest.energyQ12.value < rest.limitQ12 * (wasHolding ? WAKING_RATIO : 1);
  rest.stillBins.value = clamp(rest.stillBins.value + (isStill ? 1 : -8), 0, 2 * rest.settleBins);
  rest.restedBins.value = clamp(
    rest.restedBins.value + (isStill ? 1 : -4),
    0,
    10 * rest.settleBins,
  );
  if (!isStill || (!wasHolding && energy > ONSET_RATIO * rest.limitQ12)) return;
  for (let row = 0; row < rest.zeroQ12.length; row++) output.set(row, frame, rest.zeroQ12[row]);
}
