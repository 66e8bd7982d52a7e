import { Matrix, Vector } from "../core/arena";
import { keepRow, modulate } from "../core/rows";
import { Dense, applyDense } from "../layers/dense";
import { writeChances } from "../layers/ends";

/** In deviations, so that a dead or noisy channel cannot outvote the rest. */
const FEATURE_MAX: f32 = 5;

/** A linear layer on a window's standardised features. */
@unmanaged
export class Classifier {
  readonly gains: Vector<f32>;
  readonly offsets: Vector<f32>;
  readonly readout: Dense;
  /** The stage writes these. */
  readonly features: Vector<f32>;
  readonly logits: Vector<f32>;
}

export function classify(port: Matrix<i32>, frame: i32, own: Classifier): void {
  const features = own.features.data;
  modulate(features, features, own.features.length, own.gains.data, own.offsets.data);
  keepRow(features, features, own.features.length, FEATURE_MAX);
  applyDense(own.logits.data, own.readout, features);
  writeChances(port, frame, own.logits);
}
