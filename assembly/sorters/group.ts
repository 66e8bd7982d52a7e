// What the sorters share: a group's waveforms, how well each matches the signal, and the spikes
// decided so far. docs/sorting.md has the model.
//
// A spike's time is where its waveform starts, counted from the start of the hop that is now due to
// be reported. Matches are known for `lag` samples past that hop. Noise has a deviation of 64.
import { Counter, Matrix, Place, Scalar, Table, Vector } from "../core/arena";
import { Kernels } from "../core/interpolation";
import { Spike } from "../core/ports";
import { Review } from "./doubt";

/** Rows keep this many samples before their first time, for interpolation. */
export const MARGIN = 8;

/** What all groups share. Lengths are in samples. */
@unmanaged
export class Settings {
  readonly hop: i32;
  readonly lag: i32;
  /** Of a waveform. */
  readonly length: i32;
  /** A waveform and its tail. */
  readonly span: i32;
  /** Whole hops that cover a waveform. */
  readonly lengthHops: i32;
  /** At least a hop. */
  readonly refractory: i32;
  /** The stretch whose energy wakes a group, or 0 if none ever sleeps. */
  readonly burst: i32;
  /** How far a decision looks ahead for a spike that could change it. */
  readonly ahead: i32;
  /** Between the phases that are tried. */
  readonly phaseStepQ3: i32;
  /** No smaller match can start a spike. */
  readonly gate: i32;
  /** The rows of the input. */
  readonly channels: i32;
  /** The hops in a ledger. */
  readonly slots: i32;
  readonly kernels: Kernels;
  /** The ledgers' slot of the hop that is due. */
  readonly dueSlot: Scalar<i32>;
  /** The current group's costs at its present noise. */
  readonly costsQ6: Vector<i32>;
  /** Room for a waveform, and for one of its channels between zeros. */
  readonly residual: Matrix<i16>;
  readonly isolated: Vector<i16>;
  /** Room for one unit's matches, and for one spike. */
  readonly foreseen: Vector<i16>;
  readonly coming: Table<Spike>;

  /** Spikes that fitted too badly to be learned from. */
  readonly unlearned: Counter;
  /** The number that each cell has in the output, unless they are in the order of the groups. */
  readonly numbers: Vector<i16> | null;
}

/** Makes a group's channels from rows of the input that other groups read too. */
@unmanaged
export class Mixer {
  readonly sources: i32;
  /** Those rows, and one of no weight if their number is odd. */
  readonly rows: Vector<i16>;
  /** One column for each channel. */
  readonly weightsQ12: Matrix<i16>;
}

@unmanaged
export class Group {
  readonly settings: Settings;
  /** Its channels are the rows of the input from this one on, unless it has a mixer. */
  readonly firstRow: i32;
  readonly mixer: Mixer | null;
  /** The number that its first unit has in the output. */
  readonly firstUnit: i32;
  /** The units after these are guests: their spikes are explained here, and reported by a neighbour. */
  readonly reported: i32;
  /** One column for each channel of each unit. A unit's columns have a norm of 1 in Q15. */
  readonly waveforms: Matrix<i16>;
  /** What follows each waveform, on its scale. It is subtracted but never matched, so it adds no delay. */
  readonly tails: Matrix<i16>;
  /** Column a · units + b: how well b matches a at each lag, in Q15. */
  readonly overlaps: Matrix<i16>;
  /** Each unit's usual amplitude. */
  readonly amplitudesQ8: Vector<i32>;
  /** From 0, where a unit's amplitude is fixed, to 1, where it is free. */
  readonly freedomQ15: Vector<i16>;
  /** −log of the chance that a unit fires at a given time, in nats. */
  readonly costsQ6: Vector<i16>;
  /** Over the sum of the channels' noise levels where the model was fitted. */
  readonly inverseLevelQ24: Scalar<i32>;
  /** The energy in the core of each unit's faintest spike, over the square of its usual amplitude. */
  readonly faintestQ15: Vector<i16>;
  /** About the least that noise adds to a burst, where the model was fitted. */
  readonly quietEnergy: Scalar<i32>;
  /** The block of 8 samples at which a waveform's loudest burst starts. */
  readonly core: Scalar<u8>;
  /** The energies of the last one, two and more blocks, short of a whole burst. */
  readonly burstSums: Vector<i32>;
  /** A bit for each block of the onsets to come that must be matched. */
  readonly schedule: Scalar<u64>;
  /** The matches are zero from this block of rows on. */
  readonly stirredBlocks: Scalar<u16>;
  /** One column of signal for each channel. */
  readonly history: Matrix<i16>;
  /** One column for each unit: its correlation with the signal less the spikes in the ledger. */
  readonly matches: Matrix<i16>;
  /** A ring of hops, each with a place for every unit. A place is empty if `fitted` is 0. */
  readonly ledger: Table<Spike>;
  /** In four bits each: the spikes learned from since a unit's overlaps were tabulated and, above the first, the group's distrust of its signal. */
  readonly learned: Vector<u8>;
  /** If some cell has several waveforms: for each that is reported, its cell's number after `firstUnit`. */
  readonly labels: Vector<u8> | null;
  readonly review: Review | null;

  @inline
  get units(): i32 {
    return this.matches.columns;
  }

  @inline
  amplitude(unit: i32): i32 {
    return this.amplitudesQ8[unit] >> 8;
  }

  /**
   * The least time between spikes of two waveforms, which is 0 unless they are one cell's. A cell with several
   * changes shape, and rests twice as long, or each lobe of one spike could pass for a spike.
   */
  periodOf(unit: i32, other: i32): i32 {
    const labels = this.labels;
    const refractory = this.settings.refractory;
    if (!labels || max(unit, other) >= this.reported) return unit == other ? refractory : 0;
    if (labels[unit] != labels[other]) return 0;
    for (let kin = 0; kin < this.reported; kin++)
      if (kin != unit && labels[kin] == labels[unit]) return 2 * refractory;
    return refractory;
  }

  /** The same after a spike. One that is far smaller than `unit` may be its first lobe, and must not keep it from being found. */
  @inline
  periodAfter(spike: Spike, unit: i32): i32 {
    if (this.labels != null && 4 * spike.fitted >= 3 * this.amplitude(unit))
      return this.periodOf(unit, spike.unit);
    return unit == spike.unit ? this.settings.refractory : 0;
  }

  /** Whether there is nothing in the matches to look for. */
  @inline
  get isCalm(): bool {
    return this.stirredBlocks.value == 0;
  }

  /** Notes that matches may differ from zero before a time. */
  stir(end: i32): void {
    const blocks = min(MARGIN + end + 7, this.matches.rows) >> 3;
    this.stirredBlocks.value = u16(max(blocks, this.stirredBlocks.value));
  }

  /** Time 0 of a unit's matches. */
  @inline
  matchesOf(unit: i32): Place {
    return this.matches.at(MARGIN, unit);
  }

  /** Lag 0 of how well `unit` matches a spike of `source`. */
  @inline
  overlapsOf(source: i32, unit: i32): Place {
    return this.overlaps.at(MARGIN + this.settings.length, source * this.units + unit);
  }

  /** The row of the history at time 0. Learning looks back from there. */
  @inline
  get now(): i32 {
    return MARGIN + this.settings.lengthHops * this.settings.hop;
  }

  /** The row of the history at which the newest hop starts. */
  @inline
  get newest(): i32 {
    return this.now + this.settings.lag + this.settings.length - 1;
  }

  /** A unit's place in the ledger, some hops after the one that is due. Its time counts from there. */
  entry(hops: i32, unit: i32): Spike {
    return this.ledger[this.firstEntry(hops) + unit];
  }

  /** The index of that place for unit 0. */
  firstEntry(hops: i32): i32 {
    const slots = this.settings.slots;
    let slot = this.settings.dueSlot.value + hops;
    if (slot < 0) slot += slots;
    if (slot >= slots) slot -= slots;
    return slot * this.units;
  }
}
