import { Matrix, Vector } from "../../core/arena";
import { Biquads, filterFrame } from "../../core/biquads";
import { Curve, bend } from "../../core/curves";
import { samplesIn } from "../../core/ports";
import { addProducts, rescale } from "../../core/rows";
import { Stage } from "../../core/stage";
import { Classifier, classify } from "../classifier";
import { Framing, closeBin } from "../framing";

/** 60 dB under the usual signal. */
const POWER_FLOOR: f32 = 1e-6;

@unmanaged
class Bandpower {
  readonly framing: Framing;
  /** Two sections for each band. */
  readonly bank: Biquads;
  /** Of squares: a frame for each band. */
  readonly sums: Matrix<f32>;
  readonly classifier: Classifier;
  readonly row: Vector<f32>;
}

/** Classifies each window by the logarithm of each channel's power in each band. */
export function runBandpower(stage: Stage, frames: i32): i32 {
  const own = changetype<Bandpower>(stage.body);
  const row = own.row;
  const features = own.classifier.features;
  let windows = 0;
  for (let frame = 0; frame < frames; frame++) {
    for (let band = 0; 2 * band < own.bank.coefficients.columns; band++) {
      filterFrame(row.data, samplesIn(stage).address(frame), own.bank, 2 * band, 2);
      addProducts(own.sums.at(band * row.length, 0), row.data, row.data, row.length);
    }
    if (!own.framing.advance()) continue;
    closeBin(features.data, own.sums, own.framing);
    if (!own.framing.hasWindow) continue;
    rescale(features.data, features.data, features.length, 1, POWER_FLOOR);
    bend(features.data, features.length, Curve.Log);
    classify(stage.output, windows++, own.classifier);
  }
  return windows;
}
