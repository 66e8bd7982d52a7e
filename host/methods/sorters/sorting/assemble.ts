// Joins fitted groups into one front end and one sorter, in which each cell is reported once.
import type { Unit } from "../../../model/ends.ts";
import { total } from "../../../model/stages/options.ts";
import type { Whitener } from "../../frontend/stage.ts";
import { likenessOf } from "./cell.ts";
import type { FittedGroup, Found } from "./fit-group.ts";
import { type View, narrow } from "./narrow.ts";
import { combine } from "./projection.ts";
import type { CellGroup } from "./stage.ts";

const FAMILY_LIKENESS = 0.9;
/** A cell under this many SDs has none to spare, so it is viewed apart from those that have. */
const CLEAR_AMPLITUDE = 20;
/** Making a channel is as much work as matching this many cells on it. */
const MIXING_WORK = 1;

export interface AssembledGroup extends CellGroup {
  /** Those that it reports. */
  readonly units: readonly Unit[];
  /** If it shares no channel: what each of its cells was found as, and what else was learned. */
  readonly found: readonly Found[];
  readonly notes?: unknown;
}

/** Groups with no cell of their own are left out, and so are the channels that only they have. */
export function assemble(
  fitted: readonly FittedGroup[],
  guests: ReadonlySet<Found>,
  length: number,
): { whiteners: Whitener[]; groups: AssembledGroup[] } {
  const active = fitted.filter(({ found }) => found.some((one) => !guests.has(one)));
  const apart = active.filter(({ mixing }) => !mixing);
  const overlapping = active.filter(({ mixing }) => mixing);
  const shared = new Map(
    overlapping.flatMap(({ whiteners }) => whiteners.map((one) => [one.channels[0], one] as const)),
  );
  const whiteners = [...apart.flatMap((group) => group.whiteners), ...shared.values()];
  const rows = whiteners.flatMap(({ channels }) => channels);

  const groups = [
    ...apart.map(({ found, levels, notes }) => {
      const own = found.filter((one) => !guests.has(one));
      const others = found.filter((one) => guests.has(one));
      const all = [...own, ...others];
      const [cells, units] = [all.map(({ cell }) => cell), own.map(({ unit }) => unit)];
      return { levels, cells, guests: others.length, units, found: all, notes };
    }),
    ...overlapping.flatMap((group) =>
      viewsOf(group.found, guests, length).map(([family, view]) =>
        groupOf(group, family, view, rows),
      ),
    ),
  ];
  return { whiteners, groups };
}

/** A view for each family of a group's own cells, or one for all the clear ones if that is less work. */
function viewsOf(
  found: readonly Found[],
  guests: ReadonlySet<Found>,
  length: number,
): [Found[], View][] {
  const viewOf = (family: Found[]): [Found[], View] => {
    const others = found.filter((one) => !family.includes(one));
    const [own, rest] = [family, others].map((some) => some.map(({ cell }) => cell));
    return [family, narrow(own, rest, length)];
  };
  const workOf = (views: readonly [Found[], View][]): number =>
    total(
      views.map(
        ([, { weights, own, guests }]) =>
          weights.length * (own.length + guests.length + MIXING_WORK),
      ),
    );
  const owned = found.filter((one) => !guests.has(one));
  const clear = owned.filter(({ cell }) => cell.amplitude >= CLEAR_AMPLITUDE);
  const faint = owned.filter((one) => !clear.includes(one));
  const [apart, alone] = [clear, faint].map((some) => familiesOf(some, length).map(viewOf));
  const together = apart.length > 1 ? [viewOf(clear)] : apart;
  return [...(workOf(together) < workOf(apart) ? together : apart), ...alone];
}

/** Cells that look alike are matched together, so that a spike cannot go to two of them. */
function familiesOf(found: readonly Found[], length: number): Found[][] {
  return found.reduce<Found[][]>((families, one) => {
    const isKin = (family: readonly Found[]): boolean =>
      family.some(({ cell }) => likenessOf(cell, one.cell, length) >= FAMILY_LIKENESS);
    return [
      ...families.filter((family) => !isKin(family)),
      [...families.filter(isKin).flat(), one],
    ];
  }, []);
}

/** `rows` has the channel of each row of the front end's output. */
function groupOf(
  { channels, whiteners, mixing = [], levels }: FittedGroup,
  family: readonly Found[],
  { own, guests, weights }: View,
  rows: readonly number[],
): AssembledGroup {
  return {
    cells: [...own, ...guests],
    levels: weights.map((row) => Math.hypot(...row.map((weight, at) => weight * levels[at]))),
    units: family.map(({ cell, unit }, at) => ({
      ...unit,
      amplitudeScale: (unit.amplitudeScale * cell.amplitude) / own[at].amplitude,
    })),
    guests: guests.length,
    found: [],
    mixer: {
      rows: channels.map((channel) => rows.indexOf(channel)),
      levels: whiteners.flatMap((whitener) => whitener.levels),
      weights: combine(weights, mixing),
    },
  };
}
