// The event-driven sorter. It keeps a few hops of the lean front end's signal, and works only where that has
// passed a gate. With a limit on its work it takes the largest triggers first, and sheds what is left.
import { countWithin, sampleAt } from "../../core/interleaved";
import { BandFrame, Extent, SpikeFrame, inputFrame, outputFrame } from "../../core/ports";
import { Stage } from "../../core/stage";
import { clearBytes, copyAligned, nextNonzero } from "../../core/windows";
import { addDoubt } from "../doubt";
import { commit } from "./commit";
import { explain } from "./explain";
import { Peeler } from "./records";
import { STRAY, withdraw } from "./triggers";
import { CALL_WORK, SCAN_WORK } from "./work";

export function runPeeler(stage: Stage, frames: i32, mode: i32): i32 {
  const peeler = changetype<Peeler>(stage.body);
  for (let frame = 0; frame < frames; frame++) {
    const output = outputFrame<SpikeFrame>(stage, frame);
    output.count = 0;
    takeIn(peeler, inputFrame<BandFrame>(stage, frame));
    listCandidates(peeler);
    const candidates = peeler.candidates;
    while (candidates.count > 0) {
      const chosen = chooseCandidate(peeler);
      if (!peeler.canAfford(candidates.value(chosen))) break;
      const site = peeler.groups[candidates.index(chosen)];
      const last = --candidates.count;
      candidates.put(chosen, candidates.index(last), candidates.value(last));
      const elapsedHops = peeler.clock.value - site.seen.value;
      site.seen.value = peeler.clock.value;
      addDoubt(site.review, -i32(min<u32>(elapsedHops, 1 << 20)));
      commit(output, peeler, site, explain(peeler, site, elapsedHops), mode);
      withdraw(peeler, site);
    }
    clearBytes(peeler.coming.address(peeler.oldestHop.value), peeler.coming.rows);
    if (candidates.count > 0) peeler.shed.add(candidates.count);
    peeler.credit.value =
      peeler.allowance > 0 ? min(peeler.credit.value + peeler.allowance, peeler.creditMax) : 0;
  }
  return frames;
}

function takeIn(peeler: Peeler, input: BandFrame): void {
  const hop = peeler.hop;
  const ring = peeler.ring;
  const oldest = peeler.oldestHop.value;
  const width = 8 * ring.columns;
  for (let first = 0; first < width; first += 8)
    copyAligned(
      ring.at(8 * oldest * hop, first >> 3),
      sampleAt(input.blocks, hop, first, 0),
      8 * hop,
    );
  peeler.oldestHop.value = (oldest + 1) * hop == peeler.frames ? 0 : oldest + 1;
  peeler.clock.value++;
  peeler.scene.gates.value = <u32>input.gates(width, hop);
  const active = input.active(width, hop);
  for (let index = 0; index < i32(active.count); index++) announce(peeler, input, active[index]);
}

/** Notes a channel's triggers under the hops that they will be due in. */
function announce(peeler: Peeler, input: BandFrame, extent: Extent): void {
  const hop = peeler.hop;
  const channel = i32(extent.channel);
  const gate = peeler.gateOf(channel);
  const floor = peeler.floorOf(channel);
  const ceiling = peeler.ceilingOf(channel);
  const excess = max(floor - extent.least, extent.most - ceiling);
  if (excess <= 0 || peeler.siteOf[channel] < 0) return;
  const first = countWithin(sampleAt(input.blocks, hop, channel, 0), 1, hop, floor, ceiling);
  const last =
    hop - 1 - countWithin(sampleAt(input.blocks, hop, channel, hop - 1), -1, hop, floor, ceiling);
  const size = u8(min(((excess + gate) << 4) / gate, u8.MAX_VALUE));
  const coming = peeler.coming;
  for (let later = (peeler.lag + first - STRAY) / hop; later * hop <= peeler.lag + last; later++) {
    const slot = (peeler.oldestHop.value + later) % coming.columns;
    coming.set(channel, slot, max(size, coming.get(channel, slot)));
  }
  peeler.spend(2 * CALL_WORK + SCAN_WORK * hop);
}

function listCandidates(peeler: Peeler): void {
  const candidates = peeler.candidates;
  const due = peeler.coming.address(peeler.oldestHop.value);
  const channels = peeler.siteOf.length;
  candidates.count = 0;
  for (
    let channel = nextNonzero(due, 0, channels);
    channel < channels;
    channel = nextNonzero(due, channel + 1, channels)
  ) {
    const site = i32(peeler.siteOf[channel]);
    const size = peeler.dueSize(channel);
    peeler.spend(CALL_WORK);
    if (site < 0) continue;
    // `places` is never cleared, so an entry counts only if the list agrees with it.
    const place = i32(peeler.places[site]);
    if (place < candidates.count && candidates.index(place) == site) {
      candidates.setValue(place, max(size, candidates.value(place)));
    } else {
      peeler.places[site] = u16(candidates.count);
      candidates.push(site, size);
    }
  }
}

/** Its place in the list. With a limit it is the one with the largest trigger. */
function chooseCandidate(peeler: Peeler): i32 {
  const candidates = peeler.candidates;
  const last = candidates.count - 1;
  let chosen = last;
  for (let place = 0; peeler.allowance > 0 && place < last; place++)
    if (candidates.value(place) > candidates.value(chosen)) chosen = place;
  peeler.spend(12 * last);
  return chosen;
}
