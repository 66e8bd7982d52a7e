// Threshold crossings behind the lean front end. Only a channel that has passed its gate costs anything.
import { Scalar, Table, Vector } from "../../core/arena";
import { frameOf, sampleAt } from "../../core/interleaved";
import {
  BandFrame,
  Extent,
  SpikeFrame,
  TIME_BITS,
  inputFrame,
  outputFrame,
} from "../../core/ports";
import { Stage } from "../../core/stage";
import { valueAt } from "../../core/windows";

/** After this many hops the last peak has no effect. */
const FORGOTTEN_HOPS = 8;

/** What a channel remembers of the last hop in which it passed its gate. */
@unmanaged
class Memory {
  clock: u32;
  /** The first sample at which it may fire again, from the start of that hop. */
  rested: i16;
  /** Its peak then. The high-pass gives a large spike a second lobe, which stays below this less 3/8 in each hop. */
  shadow: i16;
}

@unmanaged
class Crossings {
  readonly hop: i32;
  /** At least a hop. */
  readonly refractory: i32;
  /** The side that each channel's spikes are on, or 0 if it reports none. */
  readonly signs: Vector<i16>;
  /** Counts hops, and wraps. */
  readonly clock: Scalar<u32>;
  readonly memories: Table<Memory>;
}

export function runCrossings(stage: Stage, frames: i32): i32 {
  const detector = changetype<Crossings>(stage.body);
  const width = (detector.signs.length + 7) & ~7;
  for (let frame = 0; frame < frames; frame++) {
    const input = inputFrame<BandFrame>(stage, frame);
    const output = outputFrame<SpikeFrame>(stage, frame);
    const active = input.active(width, detector.hop);
    output.count = 0;
    const clock = detector.clock.value + 1;
    detector.clock.value = clock;
    for (let index = 0; index < i32(active.count); index++)
      detect(output, detector, input, width, clock, active[index]);
  }
  return frames;
}

/** It reports the largest sample of the hop, and waits for no later one. */
function detect(
  output: SpikeFrame,
  detector: Crossings,
  input: BandFrame,
  width: i32,
  clock: u32,
  extent: Extent,
): void {
  const channel = i32(extent.channel);
  const hop = detector.hop;
  const memory = detector.memories[channel];
  const elapsed = i32(min<u32>(clock - memory.clock, FORGOTTEN_HOPS));
  let shadow = elapsed < FORGOTTEN_HOPS ? i32(memory.shadow) : 0;
  for (let age = 0; age < elapsed && shadow > 0; age++) shadow -= (shadow >> 2) + (shadow >> 3);
  let rested = max(memory.rested - elapsed * hop, 0);

  const sign = i32(detector.signs[channel]);
  const extreme = sign < 0 ? i32(extent.least) : i32(extent.most);
  const peak = min(sign * extreme, i16.MAX_VALUE);
  if (rested < hop && peak > max(valueAt(input.gates(width, hop), channel), shadow)) {
    const sample = frameOf(extreme, sampleAt(input.blocks, hop, channel, 0));
    if (sample >= rested) {
      output.add().assign(channel, sample << TIME_BITS, peak, peak);
      rested = sample + detector.refractory;
    }
  }
  memory.clock = clock;
  memory.rested = i16(rested);
  memory.shadow = i16(max(shadow, peak));
}
