// Waveforms for spikes whose times and units are given, so that no search revises them.
import type { Signal } from "../../../math/correlate.ts";
import { groupBy } from "../../../math/group-by.ts";
import type { Random } from "../../../math/random.ts";
import { clamp, dot, quantile, spread, times } from "../../../math/statistics.ts";
import { maxBy } from "../../../math/vectors.ts";
import { GROUP_UNITS_MAX, NOISE_ONE } from "../../../model/stages/sorter.ts";
import { Snippets } from "../snippets.ts";
import { cellOf, freedomOf, slopeOf, timesOf } from "./cell.ts";
import { divide } from "./divide.ts";
import { refine } from "./refine.ts";
import { matchesOf } from "./search.ts";
import { type Sorting, snippetsOf, withCells } from "./sorting.ts";
import { SPILL_MARKED } from "./spill.ts";
import { GREEDY } from "./tools.ts";
import type { Window } from "./window.ts";

const SNIPPETS_MAX = 1200;
const ROUNDS = 3;
/** In SDs of the whitened noise. */
export const AMPLITUDE_MIN = 3.5;
/** A waveform that spills is cut into one for each factor of this in its spikes' sizes. Each needs this many. */
const SIZE_STEP = 1.5;
const MEMBERS_MIN = 20;

/** The onsets of one waveform's spikes. Those of one unit have the same `owner`. */
export interface Train {
  readonly times: readonly number[];
  readonly owner: number;
}

/** What trains are fitted in. */
export interface Ground {
  readonly signal: Signal;
  readonly window: Window;
  readonly isCrowded: boolean;
}

export function trainsOf({ onsets }: Sorting, owners: readonly Pick<Train, "owner">[]): Train[] {
  return owners.map(({ owner }, at) => ({ owner, times: timesOf(onsets[at]) }));
}

/** Those that are clear of any blanked stretch. */
export function unblanked({ signal, window }: Ground, starts: readonly number[]): number[] {
  const isBlank = (time: number): boolean =>
    signal.every((samples) =>
      times(4, (step) => samples[Math.round(time) + step]).every((value) => !value),
    );
  return starts.filter(
    (start) => ![0, window.lead, window.length].some((at) => isBlank(start + at)),
  );
}

/** Each spike may first move by up to `reach` samples, to where its waveform matches best. */
export function fitTrains(ground: Ground, trains: readonly Train[], reach = 0): Sorting {
  const { signal, window } = ground;
  const cells = trains.map(({ times: own }) => {
    const snippets = Snippets.cut(signal, spread(own, SNIPPETS_MAX), window.length, 1 / NOISE_ONE);
    return cellOf(snippets, own.length / signal[0].length);
  });
  const matches = reach > 0 ? matchesOf(cells, signal) : [];
  const onsets = trains.map((train, unit) =>
    train.times
      .map((time) => (reach > 0 ? peakNear(matches[unit], time, Math.ceil(reach)) : time))
      .sort((one, other) => one - other)
      .map((time) => ({ time, amplitude: cells[unit].amplitude })),
  );
  let sorting = withCells({ signal, window, cells, onsets, residual: signal }, cells);
  for (let round = 0; round < ROUNDS; round++) sorting = improved(sorting, ground.isCrowded);
  return sorting;
}

function peakNear(matches: Int16Array, time: number, reach: number): number {
  const near = times(2 * reach + 1, (at) =>
    clamp(Math.round(time) - reach + at, 1, matches.length - 2),
  );
  return maxBy(near, (at) => matches[at]);
}

/** Better waveforms, and each spike's size and time by them, with all other spikes taken out. */
function improved(sorting: Sorting, isCrowded: boolean): Sorting {
  const cells = refine(sorting, GREEDY, isCrowded);
  const onsets = cells.map((cell, unit) => {
    const own = sorting.onsets[unit];
    const snippets = snippetsOf(sorting, sorting.cells[unit], own);
    const slope = slopeOf(cell.waveform, sorting.window.length);
    const [matches, leads] = [cell.waveform, slope].map((axis) => snippets.along(axis));
    const steepness = dot(slope, slope);
    return own.map(({ time }, at) => {
      const amplitude = Math.max(
        cell.amplitude + freedomOf(cell) * (matches[at] - cell.amplitude),
        1,
      );
      return { amplitude, time: time - clamp(leads[at] / amplitude / steepness, -1, 1) };
    });
  });
  return withCells({ ...sorting, onsets }, cells);
}

/** Gives each kind of spike in a train a waveform of its own, as far as a group has room. */
export function divided(ground: Ground, wholes: readonly Train[], random: Random): Train[] {
  const byShape = splitEach(ground, wholes, (sorting, unit) => kindsOf(sorting, unit, random));
  return splitEach(ground, byShape, sizesOf);
}

/** `labelsOf` gives a label to each spike of a unit. */
function splitEach(
  ground: Ground,
  trains: readonly Train[],
  labelsOf: (sorting: Sorting, unit: number) => readonly unknown[],
): Train[] {
  const sorting = fitTrains(ground, trains);
  let room = GROUP_UNITS_MAX - trains.length;
  return trainsOf(sorting, trains).flatMap((whole, unit) => {
    const labels = labelsOf(sorting, unit);
    const parts = groupBy([...whole.times.keys()], (at) => labels[at]);
    if (parts.length - 1 > room) return whole;
    room -= parts.length - 1;
    return parts.map((own) => ({ ...whole, times: own.map((at) => whole.times[at]) }));
  });
}

/** Each spike goes to the nearest of the kinds that some of them show. */
function kindsOf(sorting: Sorting, unit: number, random: Random): unknown[] {
  const [cell, onsets] = [sorting.cells[unit], sorting.onsets[unit]];
  const some = spread(onsets, SNIPPETS_MAX);
  const snippets = snippetsOf(sorting, cell, some);
  const labels = divide(snippets, timesOf(some), sorting.window.length, random);
  const kinds = [...new Set(labels)].filter((label) => label >= 0);
  if (kinds.length < 2) return [];
  const all = snippetsOf(sorting, cell, onsets);
  const closeness = kinds.map((kind) => {
    const { waveform, amplitude } = cellOf(
      snippets.where((at) => labels[at] === kind),
      0,
    );
    return all.along(waveform).map((match) => amplitude * (match - amplitude / 2));
  });
  return onsets.map((_, at) => maxBy(closeness, (own) => own[at]));
}

/** A cell whose shape varies evenly shows no kinds. Its shape goes with its size, though. */
function sizesOf({ cells, onsets }: Sorting, unit: number): number[] {
  const sizes = onsets[unit].map(({ amplitude }) => amplitude);
  if ((cells[unit].spill ?? 0) < SPILL_MARKED || sizes.length < 4 * MEMBERS_MIN) return [];
  const share = MEMBERS_MIN / sizes.length;
  const [least, most] = [share, 1 - share].map((own) => quantile(Float64Array.from(sizes), own));
  const count = Math.ceil(Math.log(most / least) / Math.log(SIZE_STEP));
  const labels = sizes.map((size) =>
    clamp(Math.floor((count * Math.log(size / least)) / Math.log(most / least)), 0, count - 1),
  );
  const counts = times(count, (label) => labels.filter((own) => own === label).length);
  return labels.map((label) => (counts[label] < MEMBERS_MIN ? 0 : label));
}

/** Without the trains that turn out to hold next to nothing once the others are taken out, but for those that are to be kept. */
export function withoutFaint(
  ground: Ground,
  trains: readonly Train[],
  isKept: (train: Train) => boolean,
): Train[] {
  const { cells } = fitTrains(ground, trains);
  return trains.filter((train, at) => isKept(train) || cells[at].amplitude >= AMPLITUDE_MIN);
}
