// A trigger is a sample of the residual that lies beyond its channel's gate.
import { TIME_BITS } from "../../core/ports";
import { nextOutside, valueAt } from "../../core/windows";
import { Atom, Peeler, Site } from "./records";
import { Readiness, loadChannels } from "./residual";
import { CALL_WORK, SCAN_WORK } from "./work";

/** A trigger this far outside a hop may belong to a spike in it. */
export const STRAY = 4;
/** The size of a trigger at its gate. */
const GATE_ONE = 64;
/** The work for each sample that is beyond its gate. */
const PAST_WORK = 35;

/**
 * Sets `trigger` to the largest, with its size as the measured amplitude, or gives false. Those after the hop
 * that is due count only where they may bear on it.
 */
export function findTrigger(trigger: Atom, peeler: Peeler, site: Site): bool {
  const scene = peeler.scene;
  trigger.measured = 0;
  for (let member = 0, members = site.channels.length; member < members; member++) {
    const isActive = peeler.dueSize(site.channels[member]) > 0;
    if (isActive || scene.readiness[member] != Readiness.Absent)
      scan(trigger, peeler, site, member);
  }
  peeler.spend(CALL_WORK + 16 * site.channels.length);
  return trigger.measured > 0;
}

function scan(trigger: Atom, peeler: Peeler, site: Site, member: i32): void {
  const scene = peeler.scene;
  const channel = i32(site.channels[member]);
  const gate = peeler.gateOf(channel);
  const floor = peeler.floorOf(channel);
  const ceiling = peeler.ceilingOf(channel);
  loadChannels(peeler, site, member, 1);
  const samples = scene.residual.at(peeler.origin, member);
  const tried = scene.tried[member];
  let end = scene.readiness[member] == Readiness.Watched ? peeler.horizon : peeler.hop + STRAY;
  let most = 0;
  let peak = 0;
  let work = CALL_WORK;
  for (
    let time = -STRAY;
    (time = nextOutside(samples, time, end, floor, ceiling)) < end;
    work += CALL_WORK
  ) {
    for (
      let value = 0;
      time < end && u32((value = valueAt(samples, time)) - floor) > u32(ceiling - floor);
      time++
    ) {
      work += PAST_WORK;
      // The high-pass can make a spike's rebound as large as the spike, so what comes first is favoured.
      if (abs(value) <= abs((value ^ most) < 0 ? most + (most >> 1) : most)) continue;
      // The edge of a later spike is no trigger.
      if (abs(valueAt(samples, time + 1)) > abs(value)) continue;
      if ((tried >> ((time + STRAY) >> 1)) & 1) continue;
      end = peeler.horizon;
      most = value;
      peak = time;
    }
  }
  peeler.spend(work + SCAN_WORK * end);
  const size = min((abs(most) * GATE_ONE) / gate, i16.MAX_VALUE);
  if (size <= trigger.measured) return;
  trigger.assign(0, peak << TIME_BITS, 0, size);
  trigger.kind = 2 * member + i32(most > 0);
}

/** Saves the next hop an event on each channel whose triggers in it came from the spikes that are now explained. */
export function withdraw(peeler: Peeler, site: Site): void {
  const scene = peeler.scene;
  const hop = peeler.hop;
  for (let index = scene.recalled.value; index < scene.count.value; index++)
    if (scene.atoms[index].fitted != 0 && scene.atoms[index].sample >= hop) return;
  const next = (peeler.oldestHop.value + 1) % peeler.coming.columns;
  for (let member = 0; member < site.channels.length; member++) {
    const channel = i32(site.channels[member]);
    if (scene.readiness[member] == Readiness.Absent || peeler.coming.get(channel, next) == 0)
      continue;
    const samples = scene.residual.at(peeler.origin, member);
    const end = 2 * hop + STRAY;
    if (nextOutside(samples, hop, end, peeler.floorOf(channel), peeler.ceilingOf(channel)) == end)
      peeler.coming.set(channel, next, 0);
    peeler.spend(CALL_WORK + SCAN_WORK * hop);
  }
}

/** Keeps a trigger, and the samples beside it, from being found again. */
export function giveUp(peeler: Peeler, trigger: Atom): void {
  const bit = (trigger.sample + STRAY) >> 1;
  peeler.scene.tried[trigger.kind >> 1] |= bit < 2 ? u64(31) >> (2 - bit) : u64(31) << (bit - 2);
}
