// Learns a group's waveforms from spikes that a user has sorted. Which spike is whose is never revised.
import type { Signal } from "../../../math/correlate.ts";
import { groupBy } from "../../../math/group-by.ts";
import type { Random } from "../../../math/random.ts";
import { dot, spread } from "../../../math/statistics.ts";
import { GROUP_UNITS_MAX, NOISE_ONE } from "../../../model/stages/sorter.ts";
import type { Whitened } from "../../frontend/whitening.ts";
import { sumAround } from "../snippets.ts";
import { type Cell, likenessOf, timesOf } from "./cell.ts";
import { Discovery, type Site } from "./discover.ts";
import type { Kinship } from "./kinship.ts";
import { rawWaveform } from "./raw-waveform.ts";
import { whitenAgain } from "./rewhiten.ts";
import { withSpikes } from "./sorting.ts";
import { GREEDY } from "./tools.ts";
import {
  AMPLITUDE_MIN,
  type Ground,
  type Train,
  divided,
  fitTrains,
  trainsOf,
  unblanked,
  withoutFaint,
} from "./trains.ts";
import { windowFor } from "./window.ts";

/** A waveform needs this many spikes, and this many SDs of the whitened noise. */
export const ADOPTED = { spikes: 10, amplitude: AMPLITUDE_MIN };
const GLANCED_SPIKES = 60;
const CENTRED_SPIKES = 600;
/** Another sorter may time a spike this far from where its waveform matches best. */
const JITTER_SECONDS = 0.0003;
/** A cell that nobody listed is a listed one's missed spikes if it is this like it, and within this factor of its size. */
const COPY = { likeness: 0.93, ratio: 1.5 };

export interface Adopted extends Kinship {
  /** For each family, its place among the listed units. Cells that nobody listed come after those. */
  readonly listed: readonly number[];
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
  const ground = { signal: site.whitened.signal, window, isCrowded: site.core !== undefined };
  const wholes = visibleTrains(site, ground, peaks);
  const parts = divided(ground, wholes, random);
  const known = fitTrains(ground, parts, JITTER_SECONDS * sampleRate);

  // A cell that is not listed must be explained too, or its spikes would go to those that are.
  const rest = {
    ...site,
    whitening: undefined,
    whitened: { ...site.whitened, signal: known.residual },
  };
  const others = withSpikes(new Discovery(rest, GREEDY, random).run(seek(known.residual)).sorting);
  const unlisted = others.cells.flatMap((cell, at) =>
    known.cells.some((own) => isCopy(cell, own, window.length))
      ? []
      : { owner: peaks.length + at, times: timesOf(others.onsets[at]) },
  );
  const both = [...trainsOf(known, parts), ...unlisted].slice(0, GROUP_UNITS_MAX);
  const trains =
    unlisted.length > 0 ? withoutFaint(ground, both, ({ owner }) => owner < peaks.length) : both;

  const all = fitTrains(ground, trains);
  const { whitened } = whitening && trains.length > 0 ? whitenAgain(all, whitening) : site;
  const families = groupBy([...trains.keys()], (at) => trains[at].owner);
  return {
    sorting:
      whitened === site.whitened ? all : fitTrains({ ...ground, signal: whitened.signal }, trains),
    families,
    listed: families.map(([first]) => trains[first].owner),
    whitened,
  };
}

/** The listed units that the group sees, the largest first, with the recording's own peak at the window's lead. */
function visibleTrains(
  { raw, sampleRate }: Site,
  ground: Ground,
  peaks: readonly (readonly number[])[],
): Train[] {
  const { length, lead } = ground.window;
  const energyAt = (starts: readonly number[]): number => {
    const [even, odd] = [0, 1].map((half) => {
      const own = starts.filter((_, at) => at % 2 === half);
      return sumAround(
        ground.signal,
        own,
        length,
        own.map(() => 1 / own.length / NOISE_ONE),
      );
    });
    // The noise in one half's mean is independent of the other's.
    return dot(even, odd);
  };
  const seen = peaks.flatMap((own, owner) => {
    const starts = own.map((peak) => peak - lead);
    const some = unblanked(ground, spread(starts, GLANCED_SPIKES));
    const energy = some.length < ADOPTED.spikes ? 0 : energyAt(some);
    if (energy < ADOPTED.amplitude ** 2) return [];
    const { offset } = rawWaveform(raw, own, sampleRate, CENTRED_SPIKES);
    return { owner, energy, times: unblanked(ground, starts).map((start) => start + offset) };
  });
  return seen.sort((one, other) => other.energy - one.energy).slice(0, GROUP_UNITS_MAX);
}

function isCopy(cell: Cell, own: Cell, length: number): boolean {
  const ratio = cell.amplitude / own.amplitude;
  return Math.max(ratio, 1 / ratio) <= COPY.ratio && likenessOf(own, cell, length) >= COPY.likeness;
}
