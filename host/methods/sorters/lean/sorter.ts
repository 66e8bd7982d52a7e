// The event-driven sorter for the cells that a fit has found.
import type { Signal } from "../../../math/correlate.ts";
import { groupBy } from "../../../math/group-by.ts";
import { variance } from "../../../math/statistics.ts";
import { maxBy } from "../../../math/vectors.ts";
import type { Unit } from "../../../model/ends.ts";
import type { PeelerOptions } from "../../../model/stages/peeler.ts";
import type { Excerpt } from "../../frontend/excerpt.ts";
import { type Gate, type LeanDesign, createLean, leanPass } from "../../frontend/lean.ts";
import { type AssembledGroup, unitsOf } from "../sorting/assemble.ts";
import { costOf } from "../sorting/cell.ts";
import type { FittedGroup, Found } from "../sorting/fit-group.ts";
import type { Roster } from "../sorting/roster.ts";
import type { Sorters, Variant } from "../sorting/shrink.ts";
import { BATCH_SAMPLES, batchesOf } from "../sorting/tasks.ts";
import { windowFor } from "../sorting/window.ts";
import { type Folded, fold } from "./fold.ts";
import { type Role, createPeeler } from "./stage.ts";
import { leanWindowFor } from "./window.ts";

export type LeanChoices = Pick<PeelerOptions, "method" | "workLimit">;

/** Channels that are linked by groups, and their waveforms. Those that are reported come first. */
interface Site {
  readonly channels: readonly number[];
  readonly found: readonly Found[];
}

export async function leanSorter(
  excerpt: Excerpt,
  design: LeanDesign,
  fitted: readonly FittedGroup[],
  roster: Roster,
  choices: LeanChoices,
): Promise<Sorters> {
  const { sampleRate } = excerpt.input;
  const window = leanWindowFor(sampleRate);
  const folded: Folded[] = [];
  for (const batch of batchesOf(sitesOf(fitted, roster, excerpt), BATCH_SAMPLES / excerpt.length)) {
    const read = batch.flatMap(({ channels }) => channels);
    const signal = await leanPass(excerpt, design, read, (2 * BATCH_SAMPLES) / read.length);
    for (const { channels, found } of batch) {
      const own: Signal = channels.map((channel) => signal[read.indexOf(channel)]);
      folded.push(fold(own, channels, found, window, sampleRate));
    }
  }
  const gates: Gate[] = [];
  for (const { channels, gates: own } of folded)
    channels.forEach((channel, at) => (gates[channel] = own[at]));

  const founds = folded.map(({ templates }) => templates.map(({ found }) => found));
  const units = [...new Set(founds.flat().map(({ unit }) => unit))];
  const reported = fitted
    .flatMap(({ found }) => found.map(({ unit }) => unit))
    .filter((unit) => !roster.guests.has(unit));
  const numbers = roster.numbers ?? new Map([...new Set(reported)].map((unit, at) => [unit, at]));
  const numberOf = (unit: Unit): number => numbers.get(unit) ?? -1 - units.indexOf(unit);
  const { refractory, length } = windowFor(sampleRate);
  const roles = folded.map(({ templates }) =>
    templates.map(({ found: { cell: whitened, unit }, amplitude }): Role => {
      const cell = {
        ...whitened,
        amplitude,
        spread: (whitened.spread * amplitude) / whitened.amplitude,
      };
      // A cell with several waveforms rests twice as long, or each lobe of one spike could pass for a spike.
      const isVaried = templates.filter(({ found }) => found.unit === unit).length > 1;
      return {
        number: numberOf(unit),
        period: (isVaried ? 2 : 1) * refractory,
        cell,
        cost: costOf(cell, length),
      };
    }),
  );
  const groups = founds.map((found): AssembledGroup => {
    const own = unitsOf(found.filter(({ unit }) => numbers.has(unit)));
    const numbering = { numbers: own.units.map(numberOf), count: roster.entries.length };
    return { ...own, found, cells: found.map(({ cell }) => cell), levels: [], numbering };
  });

  const { hop, lag, ahead, lead, review } = window;
  const options: PeelerOptions = {
    ...choices,
    hop,
    lag,
    ahead,
    lead,
    length: window.length,
    review,
    channels: design.options.channels,
    units: roster.entries.length,
    groups: folded.map(({ channels, templates }) => ({
      channels: channels.length,
      templates: templates.map((own) => ({
        shown: [own.first, own.count],
        matched: [own.matched.first, own.matched.count],
        reviewed: [own.reviewed.first, own.reviewed.count],
        lead: window.shapeLead - own.kept.first,
        span: own.kept.count,
      })),
    })),
  };
  const build: Variant["build"] = () => ({
    stages: [createPeeler(options, folded, roles.flat(), gates)],
    groups: roles.map((own) => ({ cells: own.map(({ cell }) => cell), levels: [] })),
    sizes: { length: window.length },
  });
  const variants = [{ shapes: [{ method: "peeler", options } as const], build }];
  return { frontend: createLean(design, gates), groups, variants };
}

/** Where groups overlap, a cell that one does not report is another's. Elsewhere it must still be explained. */
function sitesOf(
  fitted: readonly FittedGroup[],
  { guests }: Roster,
  { positions }: Excerpt,
): Site[] {
  const roots = new Map<number, number>();
  const rootOf = (channel: number): number => {
    const next = roots.get(channel) ?? channel;
    return next === channel ? channel : rootOf(next);
  };
  for (const { channels } of fitted)
    for (const channel of channels) roots.set(rootOf(channel), rootOf(channels[0]));
  return groupBy(fitted, ({ channels }) => rootOf(channels[0]))
    .map((linked) => {
      const own = linked.flatMap(({ found }) => found.filter(({ unit }) => !guests.has(unit)));
      const others = linked.flatMap(({ found, mixing }) =>
        mixing ? [] : found.filter(({ unit }) => guests.has(unit)),
      );
      const channels = alongProbe(
        [...new Set(linked.flatMap((group) => group.channels))],
        positions,
      );
      return { channels, found: own.length > 0 ? [...own, ...others] : [] };
    })
    .filter(({ found }) => found.length > 0);
}

/** In the order of the axis on which they spread the most, so that a waveform lies on consecutive ones. */
function alongProbe(channels: number[], positions: Excerpt["positions"]): number[] {
  const placeOf = (channel: number, axis: number): number => positions[channel]?.[axis] ?? 0;
  const axis = maxBy([0, 1, 2], (own) =>
    variance(channels.map((channel) => placeOf(channel, own))),
  );
  return channels.sort((one, other) => placeOf(one, axis) - placeOf(other, axis) || one - other);
}
