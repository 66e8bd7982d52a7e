// Spike-band power: each channel's mean magnitude below about 1 kHz, after the lean front end's high-pass.
// The mean of half a hop is both the low-pass and the step down to about 2 kHz.
import { Scalar, Vector, clear } from "../../core/arena";
import { clampWide } from "../../core/fixed";
import { addMagnitudes } from "../../core/interleaved";
import { BandFrame } from "../../core/ports";

@unmanaged
export class Power {
  /** For each channel, from its sum over a hop to a count. */
  readonly gainsQ16: Vector<i32>;
  /** Of the current bin. */
  readonly sums: Vector<u32>;
  readonly hops: Scalar<u32>;
}

export function addHop(power: Power, input: BandFrame, hop: i32): void {
  addMagnitudes(power.sums, input.blocks, hop);
  power.hops.value++;
}

/** Ends a bin. The last counts become the powers. */
export function emitPower(counts: Vector<i16>, power: Power): void {
  const first = counts.length - power.gainsQ16.length;
  const hops = max<u32>(power.hops.value, 1);
  for (let channel = 0; channel < power.gainsQ16.length; channel++) {
    const scaled = i64(power.sums[channel] / hops) * power.gainsQ16[channel];
    counts[first + channel] = i16(clampWide((scaled + (1 << 15)) >> 16, i16.MAX_VALUE));
  }
  clear(power.sums);
  power.hops.value = 0;
}
