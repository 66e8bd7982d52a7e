// Groups that overlap find the same cells. The group in whose core a cell peaks owns it and reports its
// spikes. In the others it is a guest, whose spikes are explained and not reported.
import type { Unit } from "../../../model/ends.ts";
import type { FittedGroup, Found } from "./fit-group.ts";
import { lockedSpikes } from "./locking.ts";

/** Two groups time one spike within this of a constant lag, which is itself within the reach. */
const JITTER_SECONDS = 0.0002;
const REACH_SECONDS = 0.002;
/** In SDs of the count that chance gives. */
const SIGNIFICANCE = 6;
/** Cells that only tend to fire together share fewer of the rarer one's spikes. */
const SHARED_SHARE_MIN = 0.2;
/** Of a cell's spikes, that others must own. */
const GUEST_SHARE = { central: 0.6, outlying: 0.25 };
const STRAY_SNR_MAX = 5;

/**
 * Cells are taken in turn, the central and large ones first. Each is a guest if owners in nearby groups
 * already have its spikes. Far cells can be seen as one, so those owners may be several.
 */
export function findGuests(
  groups: readonly FittedGroup[],
  samples: number,
  sampleRate: number,
): Set<Unit> {
  const touching = groups.map(({ channels }) =>
    [...groups.keys()].filter((other) =>
      groups[other].channels.some((at) => channels.includes(at)),
    ),
  );
  const dense = [...groups.keys()].filter((group) => groups[group].mixing);
  const turns = groups
    .flatMap(({ found }, group) => found.map((one) => ({ one, group })))
    .sort(
      ({ one }, { one: other }) =>
        Number(other.isCentral) - Number(one.isCentral) ||
        other.cell.amplitude - one.cell.amplitude,
    );
  const owners = groups.map((): Found[] => []);
  const [seen, guests] = [new Set<Unit>(), new Set<Unit>()];
  for (const { one, group } of turns) {
    if (seen.has(one.unit)) continue;
    seen.add(one.unit);
    // A channel with no cell of its own may not seem to be part of the probe, and yet see far ones.
    const isStray = !groups[group].mixing && one.unit.snr < STRAY_SNR_MAX;
    const near = new Set(isStray ? dense : touching[group].flatMap((other) => touching[other]));
    near.delete(group);
    const taken = [...near]
      .flatMap((other) => owners[other])
      .flatMap(({ times }) => sharedSpikes(one.times, times, samples, sampleRate));
    const least = GUEST_SHARE[one.isCentral ? "central" : "outlying"] * one.times.length;
    if (new Set(taken).size >= least) guests.add(one.unit);
    else owners[group].push(one);
  }
  return guests;
}

/** The indices of the first spikes that are the second's too. */
function sharedSpikes(
  first: readonly number[],
  second: readonly number[],
  samples: number,
  sampleRate: number,
): number[] {
  const width = 2 * JITTER_SECONDS * sampleRate;
  const shared = lockedSpikes(first, second, REACH_SECONDS * sampleRate, width);
  const chance = (first.length * second.length * width) / samples;
  const least = Math.max(
    SIGNIFICANCE * Math.sqrt(chance + 1),
    SHARED_SHARE_MIN * Math.min(first.length, second.length),
  );
  return shared.length - chance >= least ? shared : [];
}
