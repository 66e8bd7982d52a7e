// Puts out the spikes that are due, each under the number of its cell.
import { Vector } from "../core/arena";
import { Spike, SpikeFrame } from "../core/ports";
import { WITHHELD } from "./doubt";
import { Group } from "./group";

/** Given `misfits`, it reports those in place of the fitted amplitudes. */
export function report(output: SpikeFrame, group: Group, misfits: Vector<i16> | null = null): void {
  const due = group.firstEntry(0);
  const labels = group.labels;
  for (let unit = 0; unit < group.reported; unit++) {
    const spike = group.ledger[due + unit];
    if (spike.fitted == 0 || spike.measured == WITHHELD) continue;
    if (labels && isDouble(group, unit, spike)) {
      spike.measured = WITHHELD;
      continue;
    }
    const cell = group.firstUnit + (labels ? i32(labels[unit]) : unit);
    const numbers = group.settings.numbers;
    const label = numbers ? i32(numbers[cell]) : cell;
    output
      .add()
      .assign(label, spike.timeQ3, misfits ? misfits[unit] : spike.fitted, spike.measured);
  }
}

/**
 * Whether another waveform of the same cell has this spike: one that has been reported, or a larger one.
 * A sparse coder does not see to that itself. The time that counts is over a hop, so no cell is reported twice in one.
 */
function isDouble(group: Group, unit: i32, spike: Spike): bool {
  const settings = group.settings;
  for (let other = 0; other < group.reported; other++) {
    const reach = other == unit ? 0 : group.periodOf(unit, other);
    if (reach == 0) continue;
    for (let hops = -settings.lengthHops; hops <= 1; hops++) {
      const rival = group.entry(hops, other);
      if (rival.fitted == 0 || rival.measured == WITHHELD) continue;
      if (abs(hops * settings.hop + rival.sample - spike.sample) >= reach) continue;
      if (hops < 0 || rival.fitted + i32(other < unit) > spike.fitted) return true;
    }
  }
  return false;
}
