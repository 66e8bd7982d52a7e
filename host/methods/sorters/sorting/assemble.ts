// Joins fitted groups into one front end and one sorter, in which each cell is reported once.
import type { Unit } from "../../../model/ends.ts";
import { sumBy } from "../../../math/statistics.ts";
import { total } from "../../../model/stages/options.ts";
import type { Whitener } from "../../frontend/stage.ts";
import { type Cell, likenessOf } from "./cell.ts";
import type { FittedGroup, Found } from "./fit-group.ts";
import { type View, narrow } from "./narrow.ts";
import { combine } from "./projection.ts";
import type { Roster } from "./roster.ts";
import type { CellGroup } from "./stage.ts";

const FAMILY_LIKENESS = 0.9;
/** A cell under this many SDs has none to spare, so it is viewed apart from those that have. */
const CLEAR_AMPLITUDE = 20;
/** Making a channel is as much work as matching this many cells on it. */
const MIXING_WORK = 1;

export interface AssembledGroup extends CellGroup {
  /** Those that it reports. */
  readonly units: readonly Unit[];
  readonly labels: readonly number[];
  /** The same units as they were found, before a view scaled them. */
  readonly origins: readonly Unit[];
  /** If it shares no channel: what each of its cells was found as, and what else was learned. */
  readonly found: readonly Found[];
  readonly notes?: unknown;
}

/** Groups with no cell of their own are left out, and so are the channels that only they have. */
export function assemble(
  fitted: readonly FittedGroup[],
  { guests, numbers, entries }: Roster,
  length: number,
): { whiteners: Whitener[]; groups: AssembledGroup[] } {
  const active = fitted.filter(({ found }) => found.some((one) => !guests.has(one.unit)));
  const apart = active.filter(({ mixing }) => !mixing);
  const overlapping = active.filter(({ mixing }) => mixing);
  const shared = new Map(
    overlapping.flatMap(({ whiteners }) => whiteners.map((one) => [one.channels[0], one] as const)),
  );
  const whiteners = [...apart.flatMap((group) => group.whiteners), ...shared.values()];
  const rows = whiteners.flatMap(({ channels }) => channels);

  const groups = [
    ...apart.map(({ found, levels, loud, notes }) => {
      const own = found.filter((one) => !guests.has(one.unit));
      const others = found.filter((one) => guests.has(one.unit));
      const all = [...own, ...others];
      const cells = all.map(({ cell }) => cell);
      return { ...unitsOf(own), levels, loud, cells, guests: others.length, found: all, notes };
    }),
    ...overlapping.flatMap((group) =>
      viewsOf(group.found, guests, length).map(([family, view]) =>
        groupOf(group, family, view, rows),
      ),
    ),
  ];
  if (!numbers) return { whiteners, groups };
  const numbered = groups.map((group) => {
    const own = group.origins.map((unit) => numbers.get(unit) as number);
    return { ...group, numbering: { numbers: own, count: entries.length } };
  });
  return { whiteners, groups: numbered };
}

/** The units of some waveforms, and which has each. */
export function unitsOf(
  found: readonly Found[],
): Pick<AssembledGroup, "units" | "labels" | "origins"> {
  const units = [...new Set(found.map(({ unit }) => unit))];
  return { units, origins: units, labels: found.map(({ unit }) => units.indexOf(unit)) };
}

/** A view for each family of a group's own cells, or one for all the clear ones if that is less work. */
function viewsOf(
  found: readonly Found[],
  guests: ReadonlySet<Unit>,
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
  const owned = found.filter((one) => !guests.has(one.unit));
  const clear = owned.filter(({ unit }) =>
    owned.every((one) => one.unit !== unit || one.cell.amplitude >= CLEAR_AMPLITUDE),
  );
  const faint = owned.filter((one) => !clear.includes(one));
  const [apart, alone] = [clear, faint].map((some) => familiesOf(some, length).map(viewOf));
  const together = apart.length > 1 ? [viewOf(clear)] : apart;
  return [...(workOf(together) < workOf(apart) ? together : apart), ...alone];
}

/** Cells that look alike are matched together, so that a spike cannot go to two of them. */
function familiesOf(found: readonly Found[], length: number): Found[][] {
  return found.reduce<Found[][]>((families, one) => {
    const isKin = (family: readonly Found[]): boolean =>
      family.some(
        ({ cell, unit }) =>
          unit === one.unit || likenessOf(cell, one.cell, length) >= FAMILY_LIKENESS,
      );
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
  const { units, labels } = unitsOf(family);
  return {
    labels,
    origins: units,
    cells: [...own, ...guests],
    levels: weights.map((row) => Math.hypot(...row.map((weight, at) => weight * levels[at]))),
    units: rescaled(
      { units, labels },
      family.map(({ cell }) => cell),
      own,
    ),
    guests: guests.length,
    found: [],
    mixer: {
      rows: channels.map((channel) => rows.indexOf(channel)),
      levels: whiteners.flatMap((whitener) => whitener.levels),
      weights: combine(weights, mixing),
    },
  };
}

/** The units of a group whose waveforms have kept only a share of their amplitudes. */
export function rescaled(
  { units, labels }: Pick<AssembledGroup, "units" | "labels">,
  before: readonly Cell[],
  after: readonly Cell[],
): Unit[] {
  return units.map((unit, label) => {
    const own = [...labels.keys()].filter((at) => labels[at] === label);
    const [old, now] = [before, after].map((cells) =>
      sumBy(own, (at) => cells[at].chance * cells[at].amplitude),
    );
    return { ...unit, amplitudeScale: (unit.amplitudeScale * old) / now };
  });
}

/** The number that each unit of each group has in the output, group after group. */
export function numbersOf(groups: readonly AssembledGroup[]): number[] {
  const given = groups.flatMap(({ numbering }) => numbering?.numbers ?? []);
  return given.length > 0 ? given : [...groups.flatMap(({ units }) => units).keys()];
}
