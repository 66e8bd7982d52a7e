// Convolutional OMP as a stream. Each hop is decided with the lag after it in view; atoms in that lag
// are thrown away, and chosen again when their own hop is due. So no cut can lose or double a spike.
import { Vector } from "../../core/arena";
import { saturate } from "../../core/fixed";
import { interpolate } from "../../core/interpolation";
import { SignalFrame, SpikeFrame, inputFrame, outputFrame } from "../../core/ports";
import { Stage } from "../../core/stage";
import { Group, Settings } from "../group";
import { closeHop } from "../review";
import { retractIfShadow } from "../shadows";
import { nextHopeful } from "../peaks";
import { advance, decide, turnLedgers } from "../stream";
import { Pursuit, pursue } from "./pursuit";

@unmanaged
export class Comp {
  readonly settings: Settings;
  readonly groups: Vector<Group>;
  readonly pursuit: Pursuit;
}

export function runComp(stage: Stage, frames: i32, mode: i32): i32 {
  const comp = changetype<Comp>(stage.body);
  for (let frame = 0; frame < frames; frame++) {
    const output = outputFrame<SpikeFrame>(stage, frame);
    output.count = 0;
    turnLedgers(comp.settings);
    for (let index = 0; index < comp.groups.length; index++) {
      const group = comp.groups[index];
      advance(group, inputFrame<SignalFrame>(stage, frame));
      explainByPursuit(comp, group);
      closeHop(output, group, mode);
    }
  }
  return frames;
}

export function explainByPursuit(comp: Comp, group: Group): void {
  if (isActive(group)) decideDue(comp.pursuit, group, pursue(comp.pursuit, group));
}

/** Whether a spike may start in the hop that is due, or soon enough after it to hide one there. */
function isActive(group: Group): bool {
  if (group.isCalm) return false;
  const end = group.settings.hop + group.settings.ahead;
  for (let unit = 0; unit < group.units; unit++) {
    if (nextHopeful(group, unit, group.matchesOf(unit), 0, end, 0) < end) return true;
  }
  return false;
}

/** An atom that later ones have left under a quarter of its usual size was a mistake. */
function decideDue(pursuit: Pursuit, group: Group, count: i32): void {
  for (let index = 0; index < count; index++) {
    const atom = pursuit.atoms[index];
    if (atom.sample >= group.settings.hop || atom.fitted <= group.amplitude(atom.unit) >> 2)
      continue;
    const left = interpolate(group.settings.kernels, pursuit.matchesOf(atom.unit), atom.timeQ3);
    atom.measured = i16(saturate(atom.fitted + left));
    decide(group, atom);
  }
  // An atom near the end of the lag may be the side lobe of a spike beyond it.
  const unseen = group.settings.hop + group.settings.lag - group.settings.ahead;
  for (let unit = 0; unit < group.units; unit++) {
    const spike = group.entry(0, unit);
    if (spike.fitted != 0) retractIfShadow(group, spike, unseen);
  }
}
