// The frames that pass between the stages that work on voltage. Each covers one hop of samples.
import { Matrix, Place } from "./arena";
import { Stage } from "./stage";

/** Spike times are in eighths of a sample. */
export const TIME_BITS = 3;

/** The sample nearest to a time. */
export function sampleOf(timeQ3: i32): i32 {
  return (timeQ3 + (1 << (TIME_BITS - 1))) >> TIME_BITS;
}

/** A channel's noise level is the median of its absolute value, with this many fractional bits. */
export const LEVEL_BITS = 4;

/** Filtered signal: a hop of each channel in turn, then each channel's noise level, negated during a burst of noise. */
@unmanaged
export class SignalFrame {
  @inline
  samples(channel: i32, hop: i32): Place {
    return changetype<usize>(this) + (usize(channel * hop) << 1);
  }

  @inline
  level(channel: i32, channels: i32, hop: i32): i32 {
    return abs(this.signedLevel(channel, channels, hop));
  }

  @inline
  signedLevel(channel: i32, channels: i32, hop: i32): i32 {
    return load<i16>(this.samples(channels, hop) + (usize(channel) << 1));
  }

  @inline
  setLevel(channel: i32, channels: i32, hop: i32, level: i32): void {
    store<i16>(this.samples(channels, hop) + (usize(channel) << 1), level);
  }
}

/**
 * A hop of the lean front end: its samples in the blocks of interleaved.ts, then each channel's gate, then the extents of
 * the channels that passed their gates. `width` is the channels, padded to a multiple of 8.
 */
@unmanaged
export class BandFrame {
  @inline
  get blocks(): Place {
    return changetype<usize>(this);
  }

  @inline
  gates(width: i32, hop: i32): Place {
    return this.blocks + (usize(width * hop) << 1);
  }

  @inline
  active(width: i32, hop: i32): Extents {
    return changetype<Extents>(this.gates(width, hop + 1));
  }
}

/** A channel's lowest and highest sample in a hop. */
@unmanaged
export class Extent {
  channel: u16;
  least: i16;
  most: i16;

  @inline
  assign(channel: i32, least: i32, most: i32): void {
    this.channel = u16(channel);
    this.least = i16(least);
    this.most = i16(most);
  }
}

/** A count, then that many. */
@unmanaged
export class Extents {
  count: u16;

  @inline
  @operator("[]")
  get(index: i32): Extent {
    return changetype<Extent>(changetype<usize>(this) + 2 + usize(index) * offsetof<Extent>());
  }

  @inline
  add(): Extent {
    return this[this.count++];
  }
}

/** The sides on which a channel has a gate. */
export const enum Side {
  Negative = 1,
  Positive = 2,
}

@unmanaged
export class Spike {
  unit: i16;
  timeQ3: i16;
  /** The amplitude that the sorter explains the signal with, drawn towards the unit's usual one. */
  fitted: i16;
  /** The least-squares amplitude, given the other spikes. */
  measured: i16;

  @inline
  get sample(): i32 {
    return sampleOf(this.timeQ3);
  }

  @inline
  assign(unit: i32, timeQ3: i32, fitted: i32, measured: i32): void {
    this.unit = i16(unit);
    this.timeQ3 = i16(timeQ3);
    this.fitted = i16(fitted);
    this.measured = i16(measured);
  }
}

/** A count, then that many spikes. No unit fires twice in a hop, so there is room for all. */
@unmanaged
export class SpikeFrame {
  count: i32;

  @inline
  @operator("[]")
  get(index: i32): Spike {
    return changetype<Spike>(changetype<usize>(this) + 4 + usize(index) * offsetof<Spike>());
  }

  @inline
  add(): Spike {
    return this[this.count++];
  }
}

export function inputFrame<Frame>(stage: Stage, frame: i32): Frame {
  return changetype<Frame>(stage.input.address(frame));
}

export function outputFrame<Frame>(stage: Stage, frame: i32): Frame {
  return changetype<Frame>(shortOutput(stage).address(frame));
}

/** A frame may end with `rows` hops of traces: signals that go along beside the stage's own work. */
export function traceOf(port: Matrix<i16>, frame: i32, row: i32, rows: i32, hop: i32): Place {
  return port.at(port.rows - (rows - row) * hop, frame);
}

/** Between the stages that work on EEG a frame is one sample of each channel, as padded floats. */
export function samplesIn(stage: Stage): Matrix<f32> {
  return changetype<Matrix<f32>>(stage.input);
}

export function samplesOut(stage: Stage): Matrix<f32> {
  return changetype<Matrix<f32>>(stage.output);
}

/** Other ports are i16, but for a decoder's output and targets. */
export function shortOutput(stage: Stage): Matrix<i16> {
  return changetype<Matrix<i16>>(stage.output);
}
