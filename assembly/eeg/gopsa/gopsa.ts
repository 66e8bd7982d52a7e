import { Matrix, Place } from "../../core/arena";
import { filterFrame } from "../../core/biquads";
import { samplesIn } from "../../core/ports";
import { addRow, rescale } from "../../core/rows";
import { MISSING, Mode, OUTPUT_BITS, Stage } from "../../core/stage";
import { writeScores } from "../../layers/ends";
import { closeBin } from "../framing";
import { calibrate } from "./calibration";
import { Gopsa, predictFrom } from "./records";
import { sandwich } from "./symmetric";

/** Of the mean eigenvalue. It keeps a short window's smallest ones within the digits of a float. */
const SHRINKAGE: f32 = 1e-3;
const VARIANCE_FLOOR: f32 = 1e-6;

/** y = b + Σ β · uvec log (M^(−α/2) S M^(−α/2)), over the bands. A target is the mean to calibrate to. */
export function runGopsa(stage: Stage, frames: i32, mode: i32): i32 {
  const own = changetype<Gopsa>(stage.body);
  let windows = 0;
  for (let frame = 0; frame < frames; frame++) {
    gather(own, samplesIn(stage).address(frame));
    if (!own.framing.advance()) continue;
    for (let index = 0; index < own.bands.length; index++) {
      const band = own.bands[index];
      closeBin(band.covariance.data, band.sums, own.framing);
      shrink(band.covariance, own.gain.value);
    }
    if (!own.framing.hasWindow) continue;
    own.row[0] = predict(own);
    writeScores(stage.output, windows, own.row.data);
    const target = mode & Mode.Learn ? stage.targets.get(0, windows) : MISSING;
    if (target == MISSING) own.seen.value = 0;
    else calibrate(own, f32(target) / f32(1 << OUTPUT_BITS));
    windows++;
  }
  return windows;
}

function gather(own: Gopsa, frame: Place): void {
  const row = own.row;
  const size = own.work.columns;
  for (let index = 0; index < own.bands.length; index++) {
    const sums = own.bands[index].sums;
    filterFrame(row.data, frame, own.bank, 2 * index, 2);
    for (let spare = size; spare < row.length; spare++) row[spare] = 0;
    for (let channel = 0; channel < size; channel++)
      addRow(sums.at(channel * row.length, 0), row.data, row.length, row[channel]);
  }
}

function shrink(covariance: Matrix<f32>, gain: f32): void {
  const size = covariance.columns;
  let trace: f32 = 0;
  for (let index = 0; index < size; index++) trace += covariance.get(index, index);
  const added = (SHRINKAGE * trace) / f32(size) + VARIANCE_FLOOR;
  for (let index = 0; index < size; index++)
    covariance.set(index, index, covariance.get(index, index) + added);
  rescale(covariance.data, covariance.data, size * covariance.rows, gain, 0);
}

function predict(own: Gopsa): f32 {
  let sum = own.intercept.value;
  for (let index = 0; index < own.bands.length; index++) {
    const band = own.bands[index];
    sandwich(own.work, band.transport, band.covariance, own.spare);
    sum += predictFrom(own, band, own.work);
  }
  return sum;
}
