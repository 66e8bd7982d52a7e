// The first cells of a dense probe's group. Far more cells are in view than on a wire, and a search that
// lacks most of them builds their spikes out of the rest. So all clear ones start at once, by where they peak.
import type { Signal } from "../../../math/correlate.ts";
import { groupBy } from "../../../math/group-by.ts";
import type { Random } from "../../../math/random.ts";
import { normalise, quantile, spread } from "../../../math/statistics.ts";
import { GROUP_UNITS_MAX, NOISE_ONE } from "../../../model/stages/sorter.ts";
import { lowPassDelay } from "../../frontend/filters.ts";
import { Snippets } from "../snippets.ts";
import { type Cell, cellOf } from "./cell.ts";
import { partition } from "./divide.ts";
import { type Extremum, extremaOf, strongest } from "./events.ts";
import type { Window } from "./window.ts";

/** Events are sought through a Gaussian of this width, at this many SDs of its noise. */
const SMOOTHING_SECONDS = 0.00005;
const THRESHOLD = 5.5;
/** Only the strongest event in this time counts, so a spike's later lobes do not. */
const APART_SECONDS = 0.0015;
const SNIPPETS_MAX = 500;
const MEMBERS_MIN = 12;
/** The spikes that lie furthest from a cell's mean have others on top, and are left out of it. */
const CLEAN_SHARE = 0.7;

/** The most frequent first. */
export function findCrowd(
  signal: Signal,
  window: Window,
  sampleRate: number,
  random: Random,
): Cell[] {
  const lead = window.lead + lowPassDelay(sampleRate);
  const events = strongest(eventsOf(signal, sampleRate), APART_SECONDS * sampleRate);
  const cells = groupBy(events, ({ kind }) => kind).flatMap((alike) => {
    const all = alike.map(({ time }) => time - lead);
    if (all.length < MEMBERS_MIN) return [];
    const times = spread(all, SNIPPETS_MAX);
    const snippets = Snippets.cut(signal, times, window.length, 1 / NOISE_ONE);
    const chanceEach = all.length / times.length / signal[0].length;
    return partition(snippets, times, window.length, random)
      .filter(({ count }) => count >= MEMBERS_MIN)
      .map((members) => cellOf(cleanest(members), members.count * chanceEach));
  });
  return cells.sort((one, other) => other.chance - one.chance).slice(0, GROUP_UNITS_MAX);
}

function cleanest(snippets: Snippets): Snippets {
  const matches = snippets.along(cellOf(snippets, 0).waveform);
  const misfits = snippets.along().map((energy, at) => energy - matches[at] ** 2);
  const most = quantile(misfits.slice(), CLEAN_SHARE);
  return snippets.where((index) => misfits[index] <= most);
}

/** Those on one channel and of one sign are of one kind. */
function eventsOf(signal: Signal, sampleRate: number): Extremum<number>[] {
  const width = SMOOTHING_SECONDS * sampleRate;
  const reach = Math.ceil(3 * width);
  const bell = new Float64Array(2 * reach + 1).map((_, at) =>
    Math.exp(-(((at - reach) / width) ** 2) / 2),
  );
  normalise(bell);
  const output = new Int16Array(signal[0].length);
  const events = signal.flatMap((samples, channel) => {
    const { peaks } = extremaOf(samples, bell, THRESHOLD, output);
    return peaks.map((at) => {
      const [left, size, right] = [at - 1, at, at + 1].map((near) => Math.abs(output[near]));
      const time = at + (left - right) / (2 * (left - 2 * size + right));
      return { time, size, kind: 2 * channel + Number(output[at] > 0) };
    });
  });
  return events.sort((one, other) => one.time - other.time);
}
