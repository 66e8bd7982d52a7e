// Between a decoder's integer ports and a network's floats.
import { Counter, Matrix, Place, Vector } from "../core/arena";
import { Run, between, wholeOf } from "../core/reals";
import { rescale } from "../core/rows";
import { OUTPUT_BITS } from "../core/stage";
import { MASKED, softmax } from "./norms";

/** An output is held to this many deviations, which keeps its Q12 exact in a float. */
const SCORE_MAX: f32 = 512;

/** A chance of 1 as a score, which resolves it to 10⁻⁶. */
const CHANCE_GAIN: f32 = 256;

/** Counts as centred features: (count − mean) · gain, or the same of the count's root. */
@unmanaged
export class Inlet {
  /** The largest count that each channel is believed at. */
  readonly ceiling: Vector<i16>;
  readonly takesRoot: i32;
  readonly gains: Vector<f32>;
  readonly means: Vector<f32>;
  /** The share of the way that a mean moves towards each bin, while it follows the signal. */
  readonly followQ24: i32;
  readonly clipped: Counter;
}

/** A count, clipped to 0…ceiling. */
export function countOf(ceiling: Vector<i16>, clipped: Counter, count: i32, channel: i32): f32 {
  if (u32(count) <= u32(ceiling[channel])) return f32(count);
  clipped.add(1);
  return count < 0 ? 0 : f32(ceiling[channel]);
}

/** Writes one feature a channel, and no padding. */
export function readBin(
  target: Place,
  inlet: Inlet,
  bins: Matrix<i16>,
  bin: i32,
  follows: bool,
): void {
  const features = changetype<Run<f32>>(target);
  const share: f32 = follows ? f32(inlet.followQ24) / f32(1 << 24) : 0;
  for (let channel = 0; channel < inlet.ceiling.length; channel++) {
    const count = countOf(inlet.ceiling, inlet.clipped, bins.get(channel, bin), channel);
    const excess = (inlet.takesRoot ? sqrt<f32>(count) : count) - inlet.means[channel];
    features[channel] = excess * inlet.gains[channel];
    inlet.means[channel] = between<f32>(inlet.means[channel] + share * excess, 0, 32767);
  }
}

/** Writes a frame of standard scores. */
export function writeScores(port: Matrix<i32>, frame: i32, source: Place): void {
  for (let output = 0; output < port.rows; output++) {
    const score = between<f32>(changetype<Run<f32>>(source)[output], -SCORE_MAX, SCORE_MAX);
    port.set(output, frame, wholeOf(score * f32(1 << OUTPUT_BITS)));
  }
}

/** Writes the softmax of some logits, which it uses up. */
export function writeChances(port: Matrix<i32>, frame: i32, logits: Vector<f32>): void {
  for (let spare = port.rows; spare < logits.length; spare++) logits[spare] = MASKED;
  softmax(logits.data, logits.length);
  rescale(logits.data, logits.data, logits.length, CHANCE_GAIN, 0);
  writeScores(port, frame, logits.data);
}
