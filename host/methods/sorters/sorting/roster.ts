// Decides which of the cells that the groups have found are reported, and under which numbers.
import type { SpikeTrain } from "../../../io/spikes/spike-train.ts";
import type { Unit } from "../../../model/ends.ts";
import { InputError } from "../../../model/errors.ts";
import type { Excerpt } from "../../frontend/excerpt.ts";
import { curate } from "./curation.ts";
import type { FittedGroup } from "./fit-group.ts";
import { findGuests } from "./owners.ts";
import { changesOf, findAgain } from "./tracking.ts";

export interface Sources {
  /** A user's sorting. */
  readonly curated: SpikeTrain | undefined;
  /** An earlier model's units, and whether no others may be added. */
  readonly earlier: readonly Unit[] | undefined;
  readonly isClosed: boolean;
}

export interface Roster {
  /** These are explained, and not reported. */
  readonly guests: ReadonlySet<Unit>;
  /** Unless they are numbered in the order of their groups: the number of each of the others. */
  readonly numbers: ReadonlyMap<Unit, number> | undefined;
  /** By number: what is known of a unit beside what its group has found. A lost one has only this. */
  readonly entries: readonly Partial<Unit>[];
  readonly warnings: readonly string[];
}

export function rosterOf(
  groups: readonly FittedGroup[],
  { length, input: { sampleRate }, name }: Excerpt,
  { curated, earlier, isClosed }: Sources,
): Roster {
  const all = [...new Set(groups.flatMap(({ found }) => found.map(({ unit }) => unit)))];
  const curation = curated && curate(groups, curated);
  const strays = curation ? undefined : findGuests(groups, length, sampleRate);
  const owned = curation ? [...curation.owners.keys()] : all.filter((unit) => !strays?.has(unit));

  const again = findAgain(owned, earlier ?? [], sampleRate);
  if (earlier && (isClosed ? again.size : owned.length) === 0)
    throw new InputError(
      `${name}: none of the units of --base is in it. Check that it is of the same electrodes, or leave out --base.`,
    );
  const fresh = owned.filter((unit) => !again.has(unit));
  const numbers = new Map(again);
  if (!isClosed) fresh.forEach((unit, at) => numbers.set(unit, (earlier?.length ?? 0) + at));

  const entries: Partial<Unit>[] = (earlier ?? []).map((unit) => ({
    ...unit,
    rateHz: 0,
    presenceRatio: 0,
    change: "lost",
  }));
  for (const [unit, number] of numbers)
    entries[number] = {
      ...curation?.owners.get(unit),
      ...(earlier && !again.has(unit) && { change: "new" }),
    };
  return {
    guests: new Set(all.filter((unit) => !numbers.has(unit))),
    numbers: earlier || curation ? numbers : undefined,
    entries,
    warnings: [...(curation?.warnings ?? []), ...changesOf(entries, isClosed ? fresh.length : 0)],
  };
}
