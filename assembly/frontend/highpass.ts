// The lean front end. It filters samples as they lie, and names the channels that are worth a closer look.
// docs/low-power.md gives the reasons.
import { Counter, Matrix, Place, Scalar, Vector } from "../core/arena";
import { Lane, SPAN_LEAST, filterBand } from "../core/band";
import { clamp } from "../core/fixed";
import {
  clearChannel,
  copyToBlocks,
  countPast,
  sampleAt,
  subtractReference,
} from "../core/interleaved";
import { addScaledLow } from "../core/pairs";
import { BandFrame, Extent, Side, outputFrame } from "../core/ports";
import { Mode, Stage } from "../core/stage";
import { clearRun, copyAligned, valueAt } from "../core/windows";

/** The channels take turns, so that each has its noise level checked once in this many hops. */
const TURNS = 8;
/** A level then moves by one part in 2¹⁰ for each sample that it misses by, and settles in a few seconds. */
const LEVEL_RATE_BITS = 10;
const LEVEL_MIN_Q16 = 1 << 14;
const LEVEL_MAX_Q16 = 1 << 30;

@unmanaged
class Highpass {
  readonly hop: i32;
  readonly settleHops: i32;
  readonly gainsQ16: i32;
  /** Each channel's weight in the common reference. Null without one. */
  readonly referenceQ15: Vector<i16> | null;
  /** For each channel: its gate over its noise level, the sides that have one, and the size of an artifact. */
  readonly factorsQ8: Vector<i16>;
  readonly sides: Vector<u8>;
  readonly limits: Vector<i16>;
  readonly lanes: Matrix<i32>;
  readonly levelsQ16: Vector<i32>;
  readonly gates: Vector<i16>;
  /** The frames of a hop that has come in parts, and how many those are. */
  readonly waiting: Vector<i16>;
  readonly filled: Scalar<i32>;
  /** The last frame, which a host repeats to end a stream. */
  readonly held: Vector<i16>;
  readonly hasStarted: Scalar<u8>;
  readonly turn: Scalar<u8>;
  readonly blanked: Counter;
}

export function runHighpass(stage: Stage, frames: i32, mode: i32): i32 {
  const front = changetype<Highpass>(stage.body);
  const hop = front.hop;
  const channels = front.sides.length;
  const waiting = front.waiting;
  // Only SIMD filters the channels of padding, so they are held at zero.
  const width = front.gates.length;
  for (let spare = channels; spare < width; spare++) Lane.of(front.lanes, spare).restart(0);
  let hops = 0;
  for (let first = 0; first < frames;) {
    const filled = front.filled.value;
    const count = min(frames - first, hop - filled);
    const output = outputFrame<BandFrame>(stage, hops);
    const target = count == hop ? output.blocks : sampleAt(waiting.data, hop, 0, filled);
    copyToBlocks(target, hop, stage.input.address(first), channels, count);
    first += count;
    if (count < hop) {
      front.filled.value = filled + count == hop ? 0 : filled + count;
      if (filled + count < hop) break;
      copyAligned(output.blocks, waiting.data, waiting.length);
      clearRun(waiting.data, waiting.length);
      for (let spare = channels; spare < width; spare++)
        clearChannel(sampleAt(output.blocks, hop, spare, 0), hop);
    }
    finishHop(front, output, (mode & Mode.Adapt) != 0);
    hops++;
  }
  if (frames > 0) copyToBlocks(front.held.data, 1, stage.input.address(frames - 1), channels, 1);
  return hops;
}

function finishHop(front: Highpass, output: BandFrame, adapts: bool): void {
  const hop = front.hop;
  const channels = front.sides.length;
  const samples = output.blocks;
  const reference = front.referenceQ15;
  if (reference) subtractReference(samples, hop, channels, reference);
  if (!front.hasStarted.value) start(front, samples);
  const width = front.gates.length;
  copyAligned(output.gates(width, hop), front.gates.data, width);
  const active = output.active(width, hop);
  filterBand(active, samples, hop, channels, front.lanes, front.gainsQ16);

  for (let index = i32(active.count) - 1; index >= 0; index--) {
    const extent = active[index];
    if (!isBlanked(front, extent)) continue;
    clearChannel(sampleAt(samples, hop, extent.channel, 0), hop);
    front.blanked.add(hop);
    const last = active[--active.count];
    extent.assign(last.channel, last.least, last.most);
  }
  if (adapts) followNoise(front, output);
}

function start(front: Highpass, blocks: Place): void {
  for (let channel = 0; channel < front.sides.length; channel++) {
    Lane.of(front.lanes, channel).restart(valueAt(sampleAt(blocks, front.hop, channel, 0), 0));
    setGate(front, channel);
  }
  front.hasStarted.value = 1;
}

/** A flat hop is a rail, a gap or a dead wire. That or an artifact blanks a channel until it has settled. */
function isBlanked(front: Highpass, extent: Extent): bool {
  const lane = Lane.of(front.lanes, extent.channel);
  const least = i32(extent.least);
  const most = i32(extent.most);
  if (most - least < SPAN_LEAST || max(most, -least) > front.limits[extent.channel]) {
    lane.restart(lane.previous);
    lane.blanks = -front.settleHops;
  }
  if (lane.blanks >= 0) return false;
  lane.blanks = lane.blanks + 1;
  return true;
}

/** A step towards the median of the absolute value, for the channels whose turn it is. */
function followNoise(front: Highpass, output: BandFrame): void {
  const turn = i32(front.turn.value);
  const hop = front.hop;
  front.turn.value = u8((turn + 1) % TURNS);
  for (let channel = turn, channels = front.sides.length; channel < channels; channel += TURNS) {
    if (Lane.of(front.lanes, channel).blanks < 0) continue;
    const levelQ16 = front.levelsQ16[channel];
    const excess = countPast(sampleAt(output.blocks, hop, channel, 0), hop >> 3, levelQ16) - 4;
    const movedQ16 = levelQ16 + excess * (levelQ16 >> LEVEL_RATE_BITS);
    front.levelsQ16[channel] = clamp(movedQ16, LEVEL_MIN_Q16, LEVEL_MAX_Q16);
    if (gateOf(front, channel) != front.gates[channel]) setGate(front, channel);
  }
}

function gateOf(front: Highpass, channel: i32): i32 {
  const exact = addScaledLow(0, front.levelsQ16[channel], front.factorsQ8[channel]) >> 8;
  return clamp(exact, 1, front.limits[channel]);
}

function setGate(front: Highpass, channel: i32): void {
  const limit = i32(front.limits[channel]);
  const sides = front.sides[channel];
  const gate = gateOf(front, channel);
  front.gates[channel] = i16(gate);
  Lane.of(front.lanes, channel).setRange(
    sides & Side.Negative ? -gate : -limit,
    sides & Side.Positive ? gate : limit,
  );
}
