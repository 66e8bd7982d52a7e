// EEG's front end: from 16-bit samples to floats of about unit size, with no offset or hum.
import { Counter, Vector } from "../core/arena";
import { Biquads, filterFrame } from "../core/biquads";
import { samplesOut } from "../core/ports";
import { Run } from "../core/reals";
import { clearRow, sumOf } from "../core/rows";
import { GAP, Stage } from "../core/stage";

@unmanaged
class Conditioner {
  /** The first section sums the steps again, with a leak, which makes the high-pass. Then any notches. */
  readonly biquads: Biquads;
  readonly isReferenced: i32;
  /** Each channel's last sample, or GAP before its first. */
  readonly last: Vector<i16>;
  /** How far a step may be, before it is counted in `jumped`. */
  readonly stepMax: i32;
  readonly missing: Counter;
  readonly jumped: Counter;
}

/**
 * It reads only the step from each sample to the next, modulo 2¹⁶. So an offset of any size costs no
 * range, and a wider converter can give its low 16 bits.
 */
export function runConditioner(stage: Stage, frames: i32): i32 {
  const own = changetype<Conditioner>(stage.body);
  const port = samplesOut(stage);
  const channels = own.last.length;
  for (let frame = 0; frame < frames; frame++) {
    const row = changetype<Run<f32>>(port.address(frame));
    clearRow(row.at(0), port.rows);
    for (let channel = 0; channel < channels; channel++)
      row[channel] = f32(stepTo(own, channel, stage.input.get(channel, frame)));
    if (own.isReferenced) {
      const average = sumOf(row.at(0), port.rows) / f32(channels);
      for (let channel = 0; channel < channels; channel++) row[channel] -= average;
    }
    filterFrame(row.at(0), row.at(0), own.biquads, 0, own.biquads.coefficients.columns);
  }
  return frames;
}

function stepTo(own: Conditioner, channel: i32, sample: i32): i32 {
  if (sample == GAP) {
    own.missing.add(1);
    return 0;
  }
  const last = i32(own.last[channel]);
  own.last[channel] = i16(sample);
  const step = last == GAP ? 0 : i32(i16(sample - last));
  if (abs(step) > own.stepMax) own.jumped.add(1);
  return step;
}
