// The encoder of a constrained recurrent sparse auto-encoder: FISTA, with the units' waveforms as its filters.
import { Vector } from "../../core/arena";
import { SignalFrame, SpikeFrame, inputFrame, outputFrame } from "../../core/ports";
import { Mode, Stage } from "../../core/stage";
import { Coder, ROUND_STEPS, runLassoRound, slideWindow } from "../coding/coder";
import { commitEvents } from "../coding/events";
import { Resolver } from "../coding/resolve";
import { followDrift } from "../drift";
import { Group, Settings } from "../group";
import { report } from "../report";
import { openHop, takeIn, turnLedgers } from "../stream";

@unmanaged
class Crsae {
  readonly settings: Settings;
  readonly groups: Vector<Group>;
  readonly coders: Vector<Coder>;
  readonly resolver: Resolver;
}

export function runCrsae(stage: Stage, frames: i32, mode: i32): i32 {
  const crsae = changetype<Crsae>(stage.body);
  for (let frame = 0; frame < frames; frame++) {
    const output = outputFrame<SpikeFrame>(stage, frame);
    output.count = 0;
    turnLedgers(crsae.settings);
    for (let index = 0; index < crsae.groups.length; index++) {
      const group = crsae.groups[index];
      const coder = crsae.coders[index];
      slideWindow(
        coder,
        group,
        openHop(group, takeIn(group, inputFrame<SignalFrame>(stage, frame))),
      );
      encode(coder);
      commitEvents(coder, crsae.resolver, group);
      report(output, group);
      if (mode & Mode.Follow) followDrift(group);
    }
  }
  return frames;
}

/** A round that leaves no code has tried every block, so the next would find none either. */
function encode(coder: Coder): void {
  for (let step = 0; step < coder.coding.steps; step += ROUND_STEPS) {
    runLassoRound(coder, step);
    if (coder.liveBlocks == 0 && !coder.coding.isConstant) break;
  }
}
