// Restores coarsely quantised signal, in blocks that overlap by two margins. Only a block's middle is
// given out, since its ends wrap round.
import { Matrix, Scalar, Vector } from "../../core/arena";
import { shortOutput, traceOf } from "../../core/ports";
import {
  fromShorts,
  ifEqual,
  lanes,
  minus,
  plus,
  real,
  times,
  toShorts,
  wholeOf,
} from "../../core/reals";
import { Stage } from "../../core/stage";
import { copyRun, valueAt } from "../../core/windows";
import { FIRST_TERM, Mailbox, takeTerms } from "./mailbox";
import { Pursuit, Softness, pursue, softClip } from "./pursuit";

/** Stands for the missing end of a clipped bin. */
const ENDLESS: f32 = 65536;
/** A channel's mean follows its samples over 2⁶ blocks. */
const MEAN_SHIFT = 6;
const MEAN_BITS = 8;

@unmanaged
class Multilayer<V> {
  readonly hop: i32;
  readonly margin: i32;
  /** The hops that have come since the last block. */
  readonly filled: Scalar<i32>;
  /** For each channel: the next block so far, and the middle of the last, restored. */
  readonly windows: Matrix<i16>;
  readonly restored: Matrix<i16>;
  /** The levels of the input in one step of the converter. */
  readonly stepLevels: Vector<f32>;
  /** The levels of the bins that have no outer end. No sample is at either end of the i16 range. */
  readonly floors: Vector<i16>;
  readonly ceilings: Vector<i16>;
  /** Each channel's level at rest and the mean of its samples, as they were fitted, and that mean now. */
  readonly baselines: Vector<i16>;
  readonly fittedMeans: Vector<i16>;
  readonly meansQ8: Vector<i32>;
  readonly groups: Vector<Group<V>>;
  readonly mailbox: Mailbox;
}

@unmanaged
class Group<V> {
  /** Its members' places in the recording. */
  readonly channels: Vector<i16>;
  readonly pursuit: Pursuit<V>;
}

export function runMultilayer(stage: Stage, frames: i32): i32 {
  if (ASC_FEATURE_SIMD) run<v128>(changetype<Multilayer<v128>>(stage.body), stage, frames);
  else run<f32>(changetype<Multilayer<f32>>(stage.body), stage, frames);
  return frames;
}

function run<V>(own: Multilayer<V>, stage: Stage, frames: i32): void {
  const hop = own.hop;
  const channels = own.windows.columns;
  const advance = own.restored.rows;
  const overlap = 2 * own.margin;
  const output = shortOutput(stage);
  if (own.mailbox.posted != own.mailbox.revision.value) takePatch<V>(own);
  for (let frame = 0; frame < frames; frame++) {
    let filled = own.filled.value;
    for (let channel = 0; channel < channels; channel++) {
      const source = traceOf(stage.input, frame, channel, channels, hop);
      copyRun(own.windows.at(overlap + filled * hop, channel), source, hop);
    }
    if (++filled * hop == advance) {
      for (let index = 0; index < own.groups.length; index++) restore<V>(own, own.groups[index]);
      for (let channel = 0; channel < channels; channel++) {
        copyRun(own.windows.at(0, channel), own.windows.at(advance, channel), overlap);
      }
      filled = 0;
    }
    own.filled.value = filled;
    // The frame holds no spikes.
    output.set(0, frame, 0);
    output.set(1, frame, 0);
    for (let channel = 0; channel < channels; channel++) {
      const target = traceOf(output, frame, channel, channels, hop);
      copyRun(target, own.restored.at(filled * hop, channel), hop);
    }
  }
}

function takePatch<V>(own: Multilayer<V>): void {
  let word = FIRST_TERM;
  for (let index = 0; index < own.groups.length; index++) {
    const layers = own.groups[index].pursuit.layers;
    for (let depth = 0; depth < layers.length; depth++) {
      word = takeTerms<V>(layers[depth], own.mailbox, word);
    }
  }
  own.mailbox.revision.value = own.mailbox.posted;
}

function restore<V>(own: Multilayer<V>, group: Group<V>): void {
  const channels = group.channels;
  for (let member = 0; member < channels.length; member++) {
    followMean<V>(own, channels[member]);
    readBins<V>(own, group.pursuit, member, channels[member]);
  }
  pursue<V>(group.pursuit);
  for (let member = 0; member < channels.length; member++) {
    writeRestored<V>(own, group.pursuit, member, channels[member]);
  }
}

function followMean<V>(own: Multilayer<V>, channel: i32): void {
  const length = own.windows.rows;
  const window = own.windows.at(0, channel);
  let sum = 0;
  for (let at = 0; at < length; at++) sum += valueAt(window, at);
  const meanQ8 = (sum / length) << MEAN_BITS;
  own.meansQ8[channel] += (meanQ8 - own.meansQ8[channel]) >> MEAN_SHIFT;
}

/** Spikes and noise move the mean too, so the baseline follows only what is beyond a quarter of a step. */
function baselineOf<V>(own: Multilayer<V>, channel: i32): V {
  const moved = (own.meansQ8[channel] >> MEAN_BITS) - own.fittedMeans[channel];
  const slack = wholeOf(own.stepLevels[channel]) >> 2;
  return real<V>(f32(own.baselines[channel] + moved - max(min(moved, slack), -slack)));
}

function readBins<V>(own: Multilayer<V>, pursuit: Pursuit<V>, member: i32, channel: i32): void {
  const baseline = baselineOf<V>(own, channel);
  const unit = real<V>(1 / own.stepLevels[channel]);
  const floor = times<V>(minus<V>(real<V>(f32(own.floors[channel])), baseline), unit);
  const ceiling = times<V>(minus<V>(real<V>(f32(own.ceilings[channel])), baseline), unit);
  const samples = pursuit.block.samples[member];
  const lows = pursuit.block.lows[member];
  const highs = pursuit.block.highs[member];
  for (let at = 0, length = own.windows.rows; at < length; at += lanes<V>()) {
    const centre = times<V>(minus<V>(fromShorts<V>(own.windows.at(at, channel)), baseline), unit);
    samples[at] = centre;
    lows[at] = ifEqual<V>(centre, floor, real<V>(-ENDLESS));
    highs[at] = ifEqual<V>(centre, ceiling, real<V>(ENDLESS));
  }
}

function writeRestored<V>(
  own: Multilayer<V>,
  pursuit: Pursuit<V>,
  member: i32,
  channel: i32,
): void {
  const baseline = baselineOf<V>(own, channel);
  const levels = real<V>(own.stepLevels[channel]);
  const slope = pursuit.softness.run.one(Softness.FinalSlope);
  const reach = pursuit.softness.run.one(Softness.FinalReach);
  const estimates = pursuit.block.estimates[member];
  const lows = pursuit.block.lows[member];
  const highs = pursuit.block.highs[member];
  for (let at = 0, margin = own.margin; at < own.restored.rows; at += lanes<V>()) {
    const from = margin + at;
    const sample = softClip<V>(estimates[from], lows[from], highs[from], slope, reach);
    toShorts<V>(own.restored.at(at, channel), plus<V>(times<V>(sample, levels), baseline));
  }
}
