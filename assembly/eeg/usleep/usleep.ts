// A causal U-Net. Each level runs at half the rate of the one above, so no sample is worked on twice.
import { Matrix, Place, Scalar, Vector } from "../../core/arena";
import { SAMPLE_MAX } from "../../core/biquads";
import { Curve, bend } from "../../core/curves";
import { samplesIn } from "../../core/ports";
import { addRow, keepRow } from "../../core/rows";
import { Mode, Stage } from "../../core/stage";
import { Dense, applyDense } from "../../layers/dense";
import { push } from "../../layers/history";
import { Normaliser, normalise } from "../../layers/normaliser";
import { Classifier, classify } from "../classifier";
import { Framing, closeBin } from "../framing";

@unmanaged
class Level {
  /** A convolution, as a dense layer on the history. */
  readonly history: Matrix<f32>;
  readonly encoder: Dense;
  readonly normaliser: Normaliser | null;
  /** The first of a pair of frames that is to be pooled, if there is one. */
  readonly held: Vector<f32>;
  readonly isHeld: Scalar<u8>;
  /** Its own newest frame, and then the last that the level below gave back. */
  readonly joined: Vector<f32>;
  readonly decoder: Dense;
}

@unmanaged
class Usleep {
  readonly framing: Framing;
  readonly levels: Vector<Level>;
  /** Of the top level's decoded frames. */
  readonly sums: Matrix<f32>;
  readonly classifier: Classifier;
  readonly row: Vector<f32>;
}

export function runUsleep(stage: Stage, frames: i32, mode: i32): i32 {
  const own = changetype<Usleep>(stage.body);
  let windows = 0;
  for (let frame = 0; frame < frames; frame++) {
    ascend(own, descend(own, samplesIn(stage).address(frame), (mode & Mode.Adapt) != 0));
    addRow(own.sums.data, own.row.data, own.sums.rows);
    if (!own.framing.advance()) continue;
    closeBin(own.classifier.features.data, own.sums, own.framing);
    if (own.framing.hasWindow) classify(stage.output, windows++, own.classifier);
  }
  return windows;
}

/** Encodes a frame, and goes down for as long as it completes a pair. Gives the last level that ran. */
function descend(own: Usleep, frame: Place, follows: bool): i32 {
  const row = own.row.data;
  let depth = 0;
  for (; ; depth++) {
    const level = own.levels[depth];
    const held = level.held.data;
    const width = level.held.length;
    const normaliser = level.normaliser;
    push(level.history, depth == 0 ? frame : row);
    applyDense(row, level.encoder, level.history.data);
    bend(row, width, Curve.Relu);
    if (normaliser) normalise(row, normaliser, row, follows);
    keepRow(level.joined.data, row, width, SAMPLE_MAX);
    if (depth == own.levels.length - 1) break;
    level.isHeld.value ^= 1;
    if (level.isHeld.value) {
      keepRow(held, row, width, SAMPLE_MAX);
      break;
    }
    // max (a, b) = b + max (a − b, 0).
    addRow(row, held, width, -1);
    bend(row, width, Curve.Relu);
    addRow(row, held, width);
  }
  return depth;
}

/** Decodes from a level back to the top, whose frame is left in `row`. */
function ascend(own: Usleep, depth: i32): void {
  const row = own.row.data;
  for (; depth >= 0; depth--) {
    const level = own.levels[depth];
    const width = level.decoder.outputs;
    applyDense(row, level.decoder, level.joined.data);
    bend(row, width, Curve.Relu);
    const above = own.levels[max(depth - 1, 0)];
    keepRow(depth > 0 ? above.joined.at(above.held.length) : row, row, width, SAMPLE_MAX);
  }
}
