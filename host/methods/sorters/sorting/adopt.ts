// Learns a group's waveforms from spikes that a user has sorted. Which spike is whose is never revised.
import type { Signal } from "../../../math/correlate.ts";
import { groupBy } from "../../../math/group-by.ts";
import type { Random } from "../../../math/random.ts";
import { clamp, dot, spread, times } from "../../../math/statistics.ts";
import { maxBy } from "../../../math/vectors.ts";
import { GROUP_UNITS_MAX, NOISE_ONE } from "../../../model/stages/sorter.ts";
import type { Whitened } from "../../frontend/whitening.ts";
import { Snippets, sumAround } from "../snippets.ts";
import { type Cell, cellOf, freedomOf, likenessOf, timesOf } from "./cell.ts";
import { Discovery, type Site } from "./discover.ts";
import { divide } from "./divide.ts";
import type { Kinship } from "./kinship.ts";
import { rawWaveform } from "./raw-waveform.ts";
import { refine } from "./refine.ts";
import { whitenAgain } from "./rewhiten.ts";
import { matchesOf } from "./search.ts";
import { type Sorting, snippetsOf, withCells, withSpikes } from "./sorting.ts";
import { GREEDY } from "./tools.ts";
import { type Window, windowFor } from "./window.ts";

/** A waveform needs this many spikes, and this many SDs of the whitened noise. */
export const ADOPTED = { spikes: 10, amplitude: 3.5 };
const GLANCED_SPIKES = 60;
const SNIPPETS_MAX = 1200;
const ROUNDS = 3;
/** Another sorter may time a spike this far from where its waveform matches best. */
const JITTER_SECONDS = 0.0003;
/** A cell that nobody listed is a listed one's missed spikes if it is this like it, and within this factor of its size. */
const COPY = { likeness: 0.93, ratio: 1.5 };

/** The onsets of one waveform's spikes, and the listed unit that it belongs to, if any. */
interface Train {
  readonly times: readonly number[];
  readonly listed: number | undefined;
}

export interface Adopted extends Kinship {
  /** For each family, its place among the listed units. Others are cells that nobody listed. */
  readonly listed: readonly (number | undefined)[];
  readonly whitened: Whitened;
}

/** `peaks` has the spikes of each listed unit. `seek` gives rough cells for a signal, if it has a way to. */
export function adopt(
  site: Site,
  peaks: readonly (readonly number[])[],
  random: Random,
  seek: (signal: Signal) => Cell[] = () => [],
): Adopted {
  const { whitening, sampleRate } = site;
  const window = windowFor(sampleRate);
  const fit = (trains: readonly Train[], { signal }: Whitened, reach: number): Sorting =>
    fitTrains(signal, window, trains, Math.ceil(reach), site.core !== undefined);

  const wholes = visibleTrains(site, peaks, window);
  const parts = divided(fit(wholes, site.whitened, 1), wholes, random);
  const known = fit(parts, site.whitened, JITTER_SECONDS * sampleRate);

  // A cell that is not listed must be explained too, or its spikes would go to those that are.
  const rest = {
    ...site,
    whitening: undefined,
    whitened: { ...site.whitened, signal: known.residual },
  };
  const others = withSpikes(new Discovery(rest, GREEDY, random).run(seek(known.residual)).sorting);
  const trains = [
    ...parts.map(({ listed }, at) => ({ listed, times: timesOf(known.onsets[at]) })),
    ...others.cells.flatMap((cell, at) =>
      known.cells.some((own) => isCopy(cell, own, window.length))
        ? []
        : { listed: undefined, times: timesOf(others.onsets[at]) },
    ),
  ].slice(0, GROUP_UNITS_MAX);

  const all = fit(trains, site.whitened, 1);
  const whitened =
    whitening && trains.length > 0 ? whitenAgain(all, whitening).whitened : site.whitened;
  const families = groupBy([...trains.keys()], (at) => trains[at].listed ?? -1 - at);
  return {
    sorting: whitened === site.whitened ? all : fit(trains, whitened, 1),
    families,
    listed: families.map(([first]) => trains[first].listed),
    whitened,
  };
}

/** The listed units that the group sees, the largest first, with the recording's own peak at the window's lead. */
function visibleTrains(
  { raw, whitened, sampleRate }: Site,
  peaks: readonly (readonly number[])[],
  { length, lead }: Window,
): Train[] {
  const energyAt = (starts: readonly number[]): number => {
    const weights = starts.map(() => 1 / starts.length / NOISE_ONE);
    const halves = [0, 1].map((half) =>
      sumAround(
        whitened.signal,
        starts,
        length,
        weights.map((weight, at) => (at % 2 === half ? 2 * weight : 0)),
      ),
    );
    // The noise in one half's mean is independent of the other's.
    return dot(halves[0], halves[1]);
  };
  const seen = peaks.flatMap((own, listed) => {
    if (own.length < ADOPTED.spikes) return [];
    const energy = energyAt(spread(own, GLANCED_SPIKES).map((peak) => peak - lead));
    if (energy < ADOPTED.amplitude ** 2) return [];
    const { offset } = rawWaveform(raw, own, sampleRate, SNIPPETS_MAX);
    return { listed, energy, times: own.map((peak) => peak + offset - lead) };
  });
  return seen.sort((one, other) => other.energy - one.energy).slice(0, GROUP_UNITS_MAX);
}

/** A unit that was merged from several has a waveform for each, as far as the group has room. */
function divided(sorting: Sorting, wholes: readonly Train[], random: Random): Train[] {
  const { cells, onsets, window } = sorting;
  let room = GROUP_UNITS_MAX - wholes.length;
  return wholes.flatMap(({ listed }, unit) => {
    const whole = { listed, times: timesOf(onsets[unit]) };
    const some = spread(onsets[unit], SNIPPETS_MAX);
    const snippets = snippetsOf(sorting, cells[unit], some);
    const labels = divide(snippets, timesOf(some), window.length, random);
    const kinds = [...new Set(labels)].filter((label) => label >= 0);
    if (kinds.length < 2 || kinds.length - 1 > room) return whole;
    room -= kinds.length - 1;
    const all = snippetsOf(sorting, cells[unit], onsets[unit]);
    const closeness = kinds.map((kind) => {
      const { waveform, amplitude } = cellOf(
        snippets.where((at) => labels[at] === kind),
        0,
      );
      return all.along(waveform).map((match) => amplitude * (match - amplitude / 2));
    });
    const nearest = (at: number): Float64Array => maxBy(closeness, (own) => own[at]);
    return groupBy([...whole.times.keys()], nearest).map((own) => ({
      listed,
      times: own.map((at) => whole.times[at]),
    }));
  });
}

/** The waveforms of some trains, whose spikes may each move by up to `reach` samples. */
function fitTrains(
  signal: Signal,
  window: Window,
  trains: readonly Train[],
  reach: number,
  isCrowded: boolean,
): Sorting {
  const cells = trains.map(({ times: own }) => {
    const snippets = Snippets.cut(signal, spread(own, SNIPPETS_MAX), window.length, 1 / NOISE_ONE);
    return cellOf(snippets, own.length / signal[0].length);
  });
  const onsets = matchesOf(cells, signal).map((matches, unit) =>
    trains[unit].times
      .map((time) => ({ time: peakNear(matches, time, reach), amplitude: cells[unit].amplitude }))
      .sort((one, other) => one.time - other.time),
  );
  let sorting = withCells({ signal, window, cells, onsets, residual: signal }, cells);
  for (let round = 0; round < ROUNDS; round++) {
    const better = refine(sorting, GREEDY, isCrowded);
    const sized = better.map((cell, unit) => {
      const own = sorting.onsets[unit];
      const matches = snippetsOf(sorting, sorting.cells[unit], own).along(cell.waveform);
      const amplitudeOf = (match: number): number =>
        cell.amplitude + freedomOf(cell) * (match - cell.amplitude);
      return own.map(({ time }, at) => ({
        time,
        amplitude: Math.max(amplitudeOf(matches[at]), 0),
      }));
    });
    sorting = withCells({ ...sorting, onsets: sized }, better);
  }
  return sorting;
}

function peakNear(matches: Int16Array, time: number, reach: number): number {
  const near = times(2 * reach + 1, (at) =>
    clamp(Math.round(time) - reach + at, 1, matches.length - 2),
  );
  const best = maxBy(near, (at) => matches[at]);
  const [left, middle, right] = matches.subarray(best - 1);
  return best + clamp((left - right) / (2 * (left - 2 * middle + right)) || 0, -0.5, 0.5);
}

function isCopy(cell: Cell, own: Cell, length: number): boolean {
  const ratio = cell.amplitude / own.amplitude;
  return Math.max(ratio, 1 / ratio) <= COPY.ratio && likenessOf(own, cell, length) >= COPY.likeness;
}
