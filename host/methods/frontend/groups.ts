// Which channels are sorted together: those that the user names, or those that lie close or see the same spikes.
import type { Signal } from "../../math/correlate.ts";
import { groupBy } from "../../math/group-by.ts";
import { clamp, medianOf, noiseDeviation, peaksOf, spread } from "../../math/statistics.ts";
import { InputError } from "../../model/errors.ts";
import { GROUP_CHANNELS_MAX } from "../../model/stages/options.ts";
import type { Grouping } from "./options.ts";
import { type Group, tile } from "./tiles.ts";

/** In micrometres. Contacts this close see the same cells, and any closer than the second are misplaced. */
const NEIGHBOUR_DISTANCE = 60;
const PITCH_MIN = 2;
/** Among more channels than this, most see nothing of a spike. */
const CROWD_CHANNELS = 8;
/** Spikes are looked for in the change over this time, which slow shared signals hardly touch. */
const SLOPE_SECONDS = 0.00015;
/** In SDs of the noise. */
const EVENT_SIZE = 4.5;
const SHARED_SIZE_MIN = 0.6;
const SHARED_SIZE_CAP = 5;
/** A reference turns far spikes over, so a channel that moves the other way counts as this close. */
const SHARE_MIN = 0.05;
const SIGNIFICANCE = 6;
const EVENTS_MIN = 10;
const EVENTS_MAX = 400;

/** Of each channel, in micrometres, where a recording says. */
export type Positions = readonly (readonly number[] | undefined)[];

/** Every channel, dead or not, in the groups that the user gave. */
export function givenGroups(grouping: Grouping, channels: number): readonly (readonly number[])[] {
  if (typeof grouping === "number") {
    return groupBy([...Array(channels).keys()], (channel) => Math.floor(channel / grouping));
  }
  for (const channel of grouping.flat()) {
    if (!Number.isInteger(channel) || channel < 0 || channel >= channels) {
      throw new InputError(
        `--group names channel ${channel}, but the recording has channels 0 to ${channels - 1}.`,
      );
    }
  }
  for (const [index, group] of grouping.entries()) {
    const twice = group.find((channel, at) => group.indexOf(channel) < at);
    if (twice !== undefined)
      throw new InputError(`--group names channel ${twice} twice in one group. Name it once.`);
    const isSame = (other: readonly number[]): boolean =>
      other.length === group.length && other.every((channel) => group.includes(channel));
    if (grouping.findIndex(isSame) < index)
      throw new InputError(`--group names the group ${group.join(",")} twice. Name it once.`);
  }
  if (grouping.some(({ length }) => length > GROUP_CHANNELS_MAX)) {
    throw new InputError(
      `--group allows up to ${GROUP_CHANNELS_MAX} channels in a group. Split the larger ones.`,
    );
  }
  return grouping;
}

/** Groups hold indices into `signal`. Where all channels have positions, the nearest count most. */
export function findGroups(signal: Signal, sampleRate: number, positions: Positions): Group[] {
  if (signal.length === 1) return [{ channels: [0], core: [0] }];
  const distances = distancesOf(positions);
  const neighbours = signal.map(() => new Map<number, number>());
  const join = (one: number, other: number, share: number): void => {
    const closeness = distances
      ? distances[one][other] ** -2
      : Math.max(share, SHARE_MIN) ** 4 + (neighbours[one].get(other) ?? 0);
    neighbours[one].set(other, closeness);
    neighbours[other].set(one, closeness);
  };
  for (const { one, other, share } of linksOf(signal, sampleRate)) join(one, other, share);
  distances?.forEach((row, one) =>
    row.forEach((distance, other) => {
      if (other < one && distance <= NEIGHBOUR_DISTANCE) join(one, other, 0);
    }),
  );
  return tile(neighbours);
}

/** Undefined unless every channel has a place of its own. Files often fill these with zeros. */
function distancesOf(positions: Positions): number[][] | undefined {
  const distances = positions.map((one) =>
    positions.map((other) =>
      one && other ? Math.hypot(...one.map((value, axis) => value - (other[axis] ?? 0))) : NaN,
    ),
  );
  const areApart = distances.every((row, one) =>
    row.every((distance, other) => other === one || distance >= PITCH_MIN),
  );
  return areApart ? distances : undefined;
}

/** The pairs in which one channel moves, on average, when the other has a spike, and by what share of it. */
function linksOf(
  signal: Signal,
  sampleRate: number,
): { one: number; other: number; share: number }[] {
  const span = Math.round(SLOPE_SECONDS * sampleRate);
  const slopes = signal.map((samples) => {
    const slope = new Int16Array(samples.length);
    for (let at = span; at < slope.length; at++)
      slope[at] = (samples[at] - samples[at - span]) >> 1;
    return slope;
  });
  const deviations = slopes.map((slope) => noiseDeviation(slope) || Infinity);
  return slopes.flatMap((slope, one) => {
    const peaks = peaksOf(slope, EVENT_SIZE * deviations[one], sampleRate / 1000);
    const events = spread(peaks, EVENTS_MAX);
    if (events.length < EVENTS_MIN) return [];
    const meansUpTo = (cap: number): Float64Array =>
      Float64Array.from(slopes, (neighbour, other) => {
        let sum = 0;
        for (const at of events)
          sum += clamp((Math.sign(slope[at]) * neighbour[at]) / deviations[other], -cap, cap);
        return sum / events.length;
      });
    const [means, whole] = [SHARED_SIZE_CAP, Infinity].map(meansUpTo);
    // A common reference puts a little of each spike, upside down, on every other channel.
    const leak = slopes.length > CROWD_CHANNELS ? Math.min(medianOf(means), 0) : 0;
    const least = Math.max(SHARED_SIZE_MIN, SIGNIFICANCE / Math.sqrt(events.length));
    return [...means.keys()]
      .filter((other) => other !== one && Math.abs(means[other] - leak) >= least)
      .map((other) => ({
        one,
        other,
        share: Math.min(whole[other] / whole[one], whole[one] / Math.abs(whole[other])),
      }));
  });
}
