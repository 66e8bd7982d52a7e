// From raw samples to hops of filtered, whitened signal. docs/front-end.md gives the reasons.
import { Counter, Matrix, Scalar, Vector, clear } from "../core/arena";
import {
  FRACTION_BITS,
  Section,
  filterLevels,
  gatherChannel,
  holdAtRails,
  subtractMean,
} from "../core/frames";
import { SignalFrame, outputFrame, shortOutput, traceOf } from "../core/ports";
import { Mode, Stage } from "../core/stage";
import { copyRun } from "../core/windows";
import { Whitener, Whitening, whiten } from "./whitening";

@unmanaged
class Frontend {
  readonly whitening: Whitening;
  /** The high-pass, then any notches. */
  readonly sections: Vector<Section>;
  /** Null without a common reference. */
  readonly reference: Reference | null;
  readonly groups: Vector<Whitener>;
  /** Samples of the current hop that have arrived. */
  readonly filled: Scalar<i32>;
  readonly hasStarted: Scalar<u8>;
  readonly held: Vector<i32>;
  readonly levels: Matrix<i32>;
  readonly railed: Counter;
  readonly clipped: Counter;
  /** For a stage that needs the samples as they came: the current hop of each channel. */
  readonly tap: Matrix<i16> | null;
  /**
   * The number of hops tapped so far, up to 255, from which a host tells what part of a delayed trace
   * precedes the recording. It is null when `tap` is.
   */
  readonly tapped: Scalar<u8> | null;
}

@unmanaged
class Reference {
  readonly masks: Vector<i32>;
  readonly inverseCountQ24: i32;
}

/** Works in hops of a fixed size, so the block's size cannot change what later stages see. */
export function runFrontend(stage: Stage, frames: i32, mode: i32): i32 {
  const frontend = changetype<Frontend>(stage.body);
  const hop = frontend.whitening.hop;
  let hops = 0;
  for (let first = 0; first < frames;) {
    const count = min(frames - first, hop - frontend.filled.value);
    filter(frontend, stage.input, first, count);
    distribute(frontend, count);
    first += count;
    frontend.filled.value += count;
    if (frontend.filled.value < hop) break;
    const tap = frontend.tap;
    if (tap) passOn(shortOutput(stage), hops, tap, changetype<Scalar<u8>>(frontend.tapped));
    finishHop(frontend, outputFrame<SignalFrame>(stage, hops++), (mode & Mode.Adapt) != 0);
  }
  return hops;
}

function filter(frontend: Frontend, samples: Matrix<i16>, first: i32, count: i32): void {
  const levels = frontend.levels;
  const moved = frontend.whitening.moved;
  const railed = holdAtRails(levels, samples, first, count, frontend.held, moved);
  if (railed > 0) frontend.railed.add(railed);
  const tap = frontend.tap;
  if (tap) keepSamples(tap, frontend.filled.value, levels, count);
  if (!frontend.hasStarted.value) removeOffsets(frontend);
  for (let section = 0; section < frontend.sections.length; section++) {
    filterLevels(levels, count, frontend.sections[section]);
  }
  const reference = frontend.reference;
  if (reference == null) return;
  for (let frame = 0; frame < count; frame++) {
    subtractMean(levels, frame, reference.masks, reference.inverseCountQ24);
  }
}

function keepSamples(tap: Matrix<i16>, filled: i32, levels: Matrix<i32>, count: i32): void {
  for (let channel = 0; channel < tap.columns; channel++) {
    gatherChannel(tap.at(filled, channel), levels, channel, count, FRACTION_BITS, i16.MAX_VALUE);
  }
}

function passOn(port: Matrix<i16>, frame: i32, tap: Matrix<i16>, tapped: Scalar<u8>): void {
  if (tapped.value < u8.MAX_VALUE) tapped.value++;
  copyRun(traceOf(port, frame, 0, tap.columns, tap.rows), tap.data, tap.rows * tap.columns);
}

/** Starts the high-pass as if the first sample had always been there, so an offset never rings. */
function removeOffsets(frontend: Frontend): void {
  const low = frontend.sections[0].low;
  for (let channel = 0; channel < low.length; channel++) {
    low[channel] = frontend.levels.get(channel, 0);
  }
  frontend.hasStarted.value = 1;
}

/** Appends each channel's levels to its group's history, and blanks those with an artifact. */
function distribute(frontend: Frontend, count: i32): void {
  const levels = frontend.levels;
  const filled = frontend.filled.value;
  for (let index = 0; index < frontend.groups.length; index++) {
    const group = frontend.groups[index];
    for (let member = 0; member < group.channels.length; member++) {
      const target = group.history.at(group.filters.rows + filled, member);
      const shift = FRACTION_BITS - group.gainBits[member];
      const channel = group.channels[member];
      const clipped = gatherChannel(target, levels, channel, count, shift, group.limits[member]);
      if (clipped == 0) continue;
      frontend.clipped.add(clipped);
      group.blankHops[member] = u8(frontend.whitening.settleHops);
    }
  }
}

function finishHop(frontend: Frontend, output: SignalFrame, adapts: bool): void {
  for (let index = 0; index < frontend.groups.length; index++) {
    whiten(output, frontend.groups[index], frontend.whitening, adapts);
  }
  clear(frontend.whitening.moved);
  frontend.filled.value = 0;
}
