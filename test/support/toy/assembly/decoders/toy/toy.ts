import { Stage } from "../../core/stage";

@unmanaged
class Toy {
  readonly gain: i32;
}

/** Every output is the bin's total count, times a gain. */
export function runToy(stage: Stage, frames: i32): i32 {
  const toy = changetype<Toy>(stage.body);
  for (let frame = 0; frame < frames; frame++) {
    let total = 0;
    for (let channel = 0; channel < stage.input.rows; channel++)
      total += stage.input.get(channel, frame);
    for (let output = 0; output < stage.output.rows; output++)
      stage.output.set(output, frame, toy.gain * total);
  }
  return frames;
}
