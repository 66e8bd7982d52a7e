// The records of the event-driven sorter. docs/low-power.md has the model.
//
// A spike's time is that of its peak, counted from the start of the hop that is due. Matches have a noise SD of 64.
import { Counter, Matrix, Place, Scalar, Table, Vector } from "../../core/arena";
import { Events } from "../../core/events";
import { Kernels } from "../../core/interpolation";
import { Side, Spike } from "../../core/ports";
import { valueAt } from "../../core/windows";
import { Review } from "../doubt";

/** A waveform's columns have this many zeros at each end, for interpolation. */
export const MARGIN = 16;
/** In place of an anchor: the waveform does not pass that gate. */
export const NO_ANCHOR = i16.MIN_VALUE;

/** One waveform of a unit. It lies on consecutive channels of its group, from `first` on. */
@unmanaged
export class Template {
  readonly first: i32;
  readonly firstMatched: i32;
  readonly firstReviewed: i32;
  readonly reviewed: i32;
  /** The samples of its shape before the peak. */
  readonly lead: i32;
  readonly shape: Matrix<i16>;
  /** C⁻¹ · shape on the channels from `firstMatched` on, where C is the covariance of the noise. */
  readonly filters: Matrix<i16>;
  /** Short filters that whiten the channels from `firstReviewed` on, from each to each. Misfits are measured through them. */
  readonly whiteners: Matrix<i16>;
  /** For each channel of the shape: how long after the peak it is lowest, and how long highest. */
  readonly anchors: Vector<i16>;
}

/** The numbers of one waveform. */
@unmanaged
export class Traits {
  /** Its unit's number in the output, or a negative one of its own if it is not reported. */
  readonly number: i16;
  /** The least time between two spikes of that unit. */
  readonly period: i16;
  /** The fractional bits of its filters. */
  readonly shift: i16;
  readonly freedomQ15: i16;
  readonly costQ6: i16;
  /** From an amplitude to the factor of its shape in Q15: times the first, over 2 to the second. */
  readonly scale: i16;
  readonly scaleBits: i16;
  /** The fractional bits of its whiteners, and the norm of one frame of noise on their channels. */
  readonly whitenerShift: i16;
  readonly noise: i16;
}

/** A group of channels that no waveform links to any others. */
@unmanaged
export class Site {
  /** Their places in the input. */
  readonly channels: Vector<i16>;
  readonly templates: Vector<Template>;
  readonly traits: Table<Traits>;
  readonly amplitudesQ8: Vector<i32>;
  /** Its latest spikes, as they were timed when the clock last stood at `seen`. A place is empty if `fitted` is 0. */
  readonly ledger: Table<Spike>;
  readonly seen: Scalar<u32>;
  readonly review: Review;
}

/** A spike, and the trigger that it was found at. */
@unmanaged
export class Atom extends Spike {
  /** Twice a channel of the site, and 1 more for its positive side. */
  kind: i32;
  gainQ6: i32;
}

/** The site that is being explained. All of it is scratch. */
@unmanaged
export class Scene {
  /** For each of its channels: the ring's samples less the atoms, and how far those have been made ready. */
  readonly residual: Matrix<i16>;
  readonly readiness: Vector<u8>;
  /** The spikes of earlier hops, then the new ones, and how many there are up to the end of each. */
  readonly atoms: Table<Atom>;
  readonly recalled: Scalar<i32>;
  readonly count: Scalar<i32>;
  /** For each channel that is loaded, a bit for each two samples at which a trigger has found no spike. */
  readonly tried: Vector<u64>;
  /** The gates of the current hop, for all channels. */
  readonly gates: Scalar<u32>;
  readonly matches: Vector<i16>;
  /** A trigger, and the best spike for it. */
  readonly spare: Table<Atom>;
}

/** Lengths are in samples. */
@unmanaged
export class Peeler {
  readonly hop: i32;
  readonly units: i32;
  /** How much of the signal is known after the hop that is due, and the row of the residual at which that hop starts. */
  readonly lag: i32;
  readonly origin: i32;
  /** Of a filter before its waveform's peak, and of all of it. */
  readonly lead: i32;
  readonly length: i32;
  /** Spikes are sought up to this time. */
  readonly horizon: i32;
  /** The work that each hop adds to the credit, and the most that can be saved up. With 0 there is no limit. */
  readonly allowance: i32;
  readonly creditMax: i32;
  readonly kernels: Kernels;
  /** For each channel of the input: its site or −1, the sides that have a gate, and its gate at the fit. */
  readonly siteOf: Vector<i16>;
  readonly sides: Vector<u8>;
  readonly usualGates: Vector<i16>;
  readonly groups: Vector<Site>;
  /** The last few hops, with a column for each block of channels, and which of those hops is the oldest. */
  readonly ring: Matrix<i16>;
  readonly oldestHop: Scalar<i32>;
  /**
   * A ring like that of the hops, from the one that is due on. For each channel it has the size of the largest
   * trigger that is coming in that hop, in sixteenths of its gate, or 0.
   */
  readonly coming: Matrix<u8>;
  /** Counts hops, and wraps. */
  readonly clock: Scalar<u32>;
  readonly credit: Scalar<i32>;
  /** The sites that have a trigger in this hop with its size, and the place of each in that list. */
  readonly candidates: Events;
  readonly places: Vector<u16>;
  readonly scene: Scene;
  /** Triggers that were left for want of credit, and events that had too many of them. */
  readonly shed: Counter;
  readonly crowded: Counter;

  /** The samples of each channel in the ring. */
  @inline
  get frames(): i32 {
    return this.ring.rows >> 3;
  }

  @inline
  gateOf(channel: i32): i32 {
    return max(valueAt(<Place>this.scene.gates.value, channel), 1);
  }

  /** A sample from the first of these up to the second is no trigger. */
  floorOf(channel: i32): i32 {
    return this.sides[channel] & Side.Negative ? -this.gateOf(channel) : i16.MIN_VALUE;
  }

  ceilingOf(channel: i32): i32 {
    return this.sides[channel] & Side.Positive ? this.gateOf(channel) : i16.MAX_VALUE;
  }

  /** The size of a channel's trigger in the hop that is due. */
  @inline
  dueSize(channel: i32): i32 {
    return this.coming.get(channel, this.oldestHop.value);
  }

  /** Work is counted in the instructions that a Cortex-M4 takes for it at most. */
  @inline
  spend(work: i32): void {
    this.credit.value -= work;
  }

  /** A trigger at its gate needs two thirds of the most credit, and one of twice that size needs any. So noise leaves room for spikes. */
  canAfford(sizeQ4: i32): bool {
    return this.allowance == 0 || this.credit.value > max(32 - sizeQ4, 0) * (this.creditMax / 24);
  }

  @inline
  get isSpent(): bool {
    return this.allowance > 0 && this.credit.value <= 0;
  }
}
