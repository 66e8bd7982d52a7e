// The first cells of a dense probe's group. Far more cells are in view than on a wire, and a search that
// lacks most of them builds their spikes out of the rest. So all clear ones start at once, by where they peak.
import { GROUP_UNITS_MAX, NOISE_ONE } from "../../../model/stages/sorter.ts";
import { lowPassDelay } from "../../frontend/filters.ts";
import type { Random } from "../../../math/random.ts";
import { type Signal, correlate } from "../../../math/correlate.ts";
import { cutOut } from "../interpolation.ts";
import { dot, noiseDeviation, normalise, quantile, spread } from "../../../math/statistics.ts";
import { type Cell, cellOf } from "./cell.ts";
import { divide } from "./divide.ts";
import { strongest } from "./strongest.ts";
import type { Window } from "./window.ts";

/** Events are sought through a Gaussian of this width, at this many deviations of its noise. */
const SMOOTHING_SECONDS = 0.00005;
const THRESHOLD = 5.5;
/** Only the strongest event in this time counts, so a spike's later lobes do not. */
const APART_SECONDS = 0.0015;
const SNIPPETS_MAX = 500;
const MEMBERS_MIN = 12;
/** The spikes that lie furthest from a cell's mean have others on top, and are left out of it. */
const CLEAN_SHARE = 0.7;

interface Event {
  readonly time: number;
  readonly size: number;
  /** The same for events on one channel and of one sign. */
  readonly kind: number;
}

/** The most frequent first. */
export function findCrowd(
  signal: Signal,
  window: Window,
  sampleRate: number,
  random: Random,
): Cell[] {
  const lead = window.lead + lowPassDelay(sampleRate);
  const events = strongest(eventsOf(signal, sampleRate), APART_SECONDS * sampleRate);
  const cells = [...new Set(events.map(({ kind }) => kind))].flatMap((kind) => {
    const all = events.filter((event) => event.kind === kind).map(({ time }) => time - lead);
    if (all.length < MEMBERS_MIN) return [];
    const times = spread(all, SNIPPETS_MAX);
    const snippets = times.map((time) => cutOut(signal, time, window.length, 1 / NOISE_ONE));
    const labels = divide(snippets, times, window.length, random);
    const chanceEach = all.length / times.length / signal[0].length;
    return [...new Set(labels)]
      .filter((label) => label >= 0)
      .map((label) => snippets.filter((_, index) => labels[index] === label))
      .filter(({ length }) => length >= MEMBERS_MIN)
      .map((members) => cellOf(cleanest(members), members.length * chanceEach));
  });
  return cells.sort((one, other) => other.chance - one.chance).slice(0, GROUP_UNITS_MAX);
}

function cleanest(snippets: readonly Float64Array[]): Float64Array[] {
  const { waveform } = cellOf(snippets, 0);
  const misfits = snippets.map((snippet) => dot(snippet, snippet) - dot(snippet, waveform) ** 2);
  const most = quantile(Float64Array.from(misfits), CLEAN_SHARE);
  return snippets.filter((_, index) => misfits[index] <= most);
}

function eventsOf(signal: Signal, sampleRate: number): Event[] {
  const width = SMOOTHING_SECONDS * sampleRate;
  const reach = Math.ceil(3 * width);
  const bell = new Float64Array(2 * reach + 1).map((_, at) =>
    Math.exp(-(((at - reach) / width) ** 2) / 2),
  );
  normalise(bell);
  const events: Event[] = [];
  signal.forEach((samples, channel) => {
    const smooth = correlate([samples], bell, 15, reach);
    const threshold = THRESHOLD * Math.max(noiseDeviation(smooth), NOISE_ONE / 2);
    for (let at = 1; at < smooth.length - 1; at++) {
      const size = Math.abs(smooth[at]);
      if (size < threshold) continue;
      const [left, right] = [Math.abs(smooth[at - 1]), Math.abs(smooth[at + 1])];
      if (size <= left || size < right) continue;
      const time = at + (left - right) / (2 * (left - 2 * size + right));
      events.push({ time, size, kind: 2 * channel + Number(smooth[at] > 0) });
    }
  });
  return events.sort((one, other) => one.time - other.time);
}
