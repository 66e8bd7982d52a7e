// Counts each unit's spikes in bins, by the times of their peaks. A bin need not be whole samples.
import { Matrix, Scalar, Vector, clear } from "../../core/arena";
import { saturate } from "../../core/fixed";
import { BandFrame, SpikeFrame, inputFrame, shortOutput } from "../../core/ports";
import { Stage } from "../../core/stage";
import { Averages, addSamples, emitAverages } from "./averages";
import { Power, addHop, emitPower } from "./power";

/** Positions are samples with this many fractional bits, so bins stay in step for days. */
const POSITION_BITS = 32;

@unmanaged
class Binner {
  readonly hop: i32;
  /** A bin's width, at least a hop: its whole samples, and the fraction in Q31. */
  readonly samples: i32;
  readonly fractionQ31: i32;
  /** From the start of the next hop to the end of the current bin. */
  readonly remaining: Scalar<i64>;
  readonly counts: Vector<i16>;
  /** Null unless each channel's mean voltage follows the counts. */
  readonly lfp: Averages | null;
  /** Null unless the last units stand for each channel's spike-band power. */
  readonly power: Power | null;
}

export function runBinner(stage: Stage, frames: i32): i32 {
  const binner = changetype<Binner>(stage.body);
  const hop = binner.hop;
  const lfp = binner.lfp;
  const power = binner.power;
  let bins = 0;
  for (let frame = 0; frame < frames; frame++) {
    const spikes = inputFrame<SpikeFrame>(stage, frame);
    const remaining = binner.remaining.value;
    const edge = i32((remaining - 1) >> POSITION_BITS) + 1;
    count(binner.counts, spikes, 0, edge);
    if (lfp) addSamples(lfp, stage.tap, frame, hop, 0, min(edge, hop));
    if (power) addHop(power, changetype<BandFrame>(stage.tap.address(frame)), hop);
    binner.remaining.value = remaining - (i64(hop) << POSITION_BITS);
    if (edge > hop) continue;

    if (lfp) {
      emitAverages(shortOutput(stage), bins, lfp);
      addSamples(lfp, stage.tap, frame, hop, edge, hop);
    }
    if (power) emitPower(binner.counts, power);
    emit(shortOutput(stage), bins++, binner.counts);
    count(binner.counts, spikes, edge, hop);
    binner.remaining.value +=
      (i64(binner.samples) << POSITION_BITS) + (i64(binner.fractionQ31) << 1);
  }
  return bins;
}

function count(counts: Vector<i16>, spikes: SpikeFrame, start: i32, end: i32): void {
  for (let index = 0; index < spikes.count; index++) {
    const spike = spikes[index];
    if (spike.sample < start || spike.sample >= end) continue;
    counts[spike.unit] = i16(saturate(i32(counts[spike.unit]) + 1));
  }
}

function emit(output: Matrix<i16>, bin: i32, counts: Vector<i16>): void {
  for (let unit = 0; unit < counts.length; unit++) output.set(unit, bin, counts[unit]);
  clear(counts);
}
