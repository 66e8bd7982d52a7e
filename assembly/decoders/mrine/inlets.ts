// A bin's counts and LFP as features. A channel that is missing reads as its mean, which then stays.
import { Counter, Matrix, Vector } from "../../core/arena";
import { between } from "../../core/reals";
import { GAP } from "../../core/stage";
import { Inlet, countOf } from "../../layers/ends";

/** In deviations. Anything further out is an artifact. */
const LFP_MAX: f32 = 8;
const FOLLOW_ONE: f32 = 16777216;

/** LFP as standard scores: (level − mean) · gain. */
@unmanaged
export class LfpInlet {
  readonly gains: Vector<f32>;
  readonly means: Vector<f32>;
  /** The share of the way that a mean moves towards each sample, while it follows the signal. */
  readonly followQ24: i32;
  readonly clipped: Counter;
}

/** Gives whether any count was there. */
export function readCounts(
  features: Vector<f32>,
  inlet: Inlet,
  bins: Matrix<i16>,
  bin: i32,
  follows: bool,
): bool {
  const share: f32 = follows ? f32(inlet.followQ24) / FOLLOW_ONE : 0;
  let isObserved = false;
  for (let channel = 0; channel < inlet.gains.length; channel++) {
    const level = i32(bins.get(channel, bin));
    features[channel] = 0;
    if (level == GAP) continue;
    const count = countOf(inlet.ceiling, inlet.clipped, level, channel);
    const excess = (inlet.takesRoot ? sqrt<f32>(count) : count) - inlet.means[channel];
    features[channel] = excess * inlet.gains[channel];
    inlet.means[channel] = between<f32>(inlet.means[channel] + share * excess, 0, 32767);
    isObserved = true;
  }
  return isObserved;
}

/** Reads the end of a bin. Gives whether any sample was there. */
export function readLfp(
  features: Vector<f32>,
  inlet: LfpInlet,
  bins: Matrix<i16>,
  bin: i32,
  follows: bool,
): bool {
  const share: f32 = follows ? f32(inlet.followQ24) / FOLLOW_ONE : 0;
  const first = bins.rows - inlet.gains.length;
  let isObserved = false;
  for (let channel = 0; channel < inlet.gains.length; channel++) {
    const level = i32(bins.get(first + channel, bin));
    features[channel] = 0;
    if (level == GAP) continue;
    const excess = f32(level) - inlet.means[channel];
    const score = excess * inlet.gains[channel];
    features[channel] = between<f32>(score, -LFP_MAX, LFP_MAX);
    if (features[channel] != score) inlet.clipped.add(1);
    inlet.means[channel] = between<f32>(inlet.means[channel] + share * excess, -32767, 32767);
    isObserved = true;
  }
  return isObserved;
}
