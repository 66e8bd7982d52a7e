// Peels the spikes of one site off its signal, the largest first. Spikes that overlap are then each sought again with the others taken out.
import { TIME_BITS } from "../../core/ports";
import { anchorOf, matchTrigger } from "./matching";
import { Atom, Peeler, Site } from "./records";
import { Readiness, addSpike, areNeighbours } from "./residual";
import { findTrigger, giveUp } from "./triggers";
import { EVENT_WORK } from "./work";

const ROUNDS_MAX = 2;
/** An event ends after this many triggers for each place in its ledger. */
const TRIES_EACH = 3;
/** No spike bears on a hop this many later. */
const REMEMBERED_HOPS = 16;

/** Gives the size of the largest trigger in the due hop that no spike explains, or 0. */
export function explain(peeler: Peeler, site: Site, elapsedHops: u32): i32 {
  const scene = peeler.scene;
  const trigger = scene.spare[0];
  const best = scene.spare[1];
  for (let member = 0; member < site.channels.length; member++)
    scene.readiness[member] = u8(Readiness.Absent);
  recall(peeler, site, i32(min<u32>(elapsedHops, REMEMBERED_HOPS)) * peeler.hop);
  peeler.spend(EVENT_WORK);

  let unexplained = 0;
  for (let tries = TRIES_EACH * site.ledger.length; findTrigger(trigger, peeler, site); tries--) {
    if (peeler.isSpent || tries == 0 || scene.count.value == scene.atoms.length) {
      (peeler.isSpent ? peeler.shed : peeler.crowded).add(1);
      break;
    }
    if (matchTrigger(best, peeler, site, trigger.kind, trigger.sample)) {
      const index = scene.count.value++;
      place(peeler, site, index, best);
      for (let round = 0; round < ROUNDS_MAX && settleAround(peeler, site, index); round++);
    } else {
      giveUp(peeler, trigger);
      if (u32(trigger.sample) < u32(peeler.hop)) unexplained = max(unexplained, trigger.measured);
    }
  }
  return unexplained;
}

/** Takes out the spikes of earlier hops that still reach into the signal. */
function recall(peeler: Peeler, site: Site, elapsed: i32): void {
  const scene = peeler.scene;
  let count = 0;
  for (let entry = 0; entry < site.ledger.length; entry++) {
    const spike = site.ledger[entry];
    if (spike.fitted == 0) break;
    const timeQ3 = spike.timeQ3 - (elapsed << TIME_BITS);
    if (timeQ3 < -peeler.frames << TIME_BITS) continue;
    const atom = scene.atoms[count++];
    atom.assign(spike.unit, timeQ3, spike.fitted, spike.measured);
    addSpike(peeler, site, atom, -1);
  }
  scene.recalled.value = count;
  scene.count.value = count;
}

function place(peeler: Peeler, site: Site, index: i32, atom: Atom): void {
  const scene = peeler.scene;
  scene.atoms[index] = atom;
  addSpike(peeler, site, atom, -1);
  if (atom.sample >= peeler.hop) return;
  const template = site.templates[atom.unit];
  for (let column = 0; column < template.filters.columns; column++)
    scene.readiness[template.firstMatched + column] = u8(Readiness.Watched);
}

/** Seeks again the new spikes that overlap one, and then that one. Tells whether any has changed. */
function settleAround(peeler: Peeler, site: Site, index: i32): bool {
  const scene = peeler.scene;
  const atom = scene.atoms[index];
  let isAlone = true;
  let hasChanged = false;
  for (let other = scene.recalled.value; other < index; other++) {
    const near = scene.atoms[other];
    if (near.fitted == 0 || abs(near.sample - atom.sample) >= peeler.length - peeler.lead) continue;
    if (!areNeighbours(site, atom.unit, near.unit)) continue;
    isAlone = false;
    hasChanged = seekAgain(peeler, site, other) || hasChanged;
  }
  return !isAlone && (seekAgain(peeler, site, index) || hasChanged);
}

/** Tells whether the spike has moved, gone, or gone to another waveform. */
function seekAgain(peeler: Peeler, site: Site, index: i32): bool {
  const atom = peeler.scene.atoms[index];
  if (atom.fitted == 0 || peeler.isSpent) return false;
  const best = peeler.scene.spare[1];
  addSpike(peeler, site, atom, 1);
  atom.fitted = 0;
  const time = atom.sample + anchorOf(site, atom.unit, atom.kind);
  if (!matchTrigger(best, peeler, site, atom.kind, time)) return true;
  const hasChanged = best.unit != atom.unit || abs(best.timeQ3 - atom.timeQ3) > 2;
  place(peeler, site, index, best);
  return hasChanged;
}
