// A patch is one bin of one channel: its waveform, and the logarithm of its spectrum.
import { Matrix, Place, Vector } from "../../core/arena";
import { combine } from "../../core/combination";
import { Curve, bend } from "../../core/curves";
import { addProducts, clearRow, keepRow, rescale } from "../../core/rows";
import { Framing } from "../framing";

/** In the signal's usual size. What is larger is an artifact. */
const PATCH_MAX: f32 = 8;
const POWER_FLOOR: f32 = 1e-4;
/** A logarithm of power has a deviation of about 2. */
const LOG_GAIN: f32 = 0.5;

@unmanaged
export class Patches {
  readonly framing: Framing;
  /** Columns of the window, and of one turn of the cosine and of the sine. */
  readonly waves: Matrix<f32>;
  /** For each frequency from one turn a patch up, what brings its mean to 0. */
  readonly offsets: Vector<f32>;
  /** A frame of all channels for each sample, and for each frequency. */
  readonly samples: Matrix<f32>;
  readonly spectra: Matrix<f32>;
  readonly row: Vector<f32>;
  /** One channel's waveform or spectrum, as `gather` leaves it. */
  readonly line: Vector<f32>;
}

/** Takes a frame, and gives whether it completes the patches. */
export function fillPatches(own: Patches, frame: Place): bool {
  keepRow(own.samples.address(own.framing.filled.value), frame, own.samples.rows, PATCH_MAX);
  if (!own.framing.advance()) return false;
  for (let index = 0; index < own.spectra.columns; index++) analyse(own, index);
  return true;
}

export function gather(own: Patches, frames: Matrix<f32>, channel: i32): Place {
  for (let index = 0; index < frames.columns; index++) own.line[index] = frames.get(channel, index);
  return own.line.data;
}

/** One term of the DFT, for all channels at once. That needs no table but one turn. */
function analyse(own: Patches, index: i32): void {
  const power = own.spectra.address(index);
  const row = own.row;
  const length = own.samples.columns;
  clearRow(power, row.length);
  for (let wave = 1; wave <= 2; wave++) {
    for (let sample = 0, phase = 0; sample < length; sample++) {
      own.line[sample] = own.waves.get(sample, 0) * own.waves.get(phase, wave);
      phase += index + 1;
      if (phase >= length) phase -= length;
    }
    combine<f32>(row.data, own.line.data, own.samples);
    addProducts(power, row.data, row.data, row.length);
  }
  rescale(power, power, row.length, 1, POWER_FLOOR);
  bend(power, row.length, Curve.Log);
  rescale(power, power, row.length, LOG_GAIN, own.offsets[index]);
}
