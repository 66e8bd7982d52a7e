// The simulation of Tolooshams, Dey and Ba, with filters of our own. Sizes are in deviations of the noise.
import type { Random } from "../../host/math/random.ts";
import { addScaled, dot, normalise } from "../../host/math/statistics.ts";
import { type Dictionary, addAt } from "../../host/methods/sorters/coding/dictionary.ts";
import { universalPenalty } from "../../host/methods/sorters/coding/window.ts";
import { batchesOf, train } from "../../host/methods/sorters/crsae/training.ts";
import type { Spike } from "../reference/coding.ts";

export const WINDOW = 1000;
export const TAPS = 18;
const SPIKES = 3;
const SNR_DB = 16;
const START_ERROR_DB = -3.5;
export const ERROR_BAR_DB = -14;

/** Each is a sum of bumps: a height, a place and a width. */
const LOBES = [
  [
    [-1, 6, 0.9],
    [0.5, 9, 1.8],
  ],
  [
    [0.3, 3.5, 1],
    [-1, 6, 1.3],
    [0.35, 11, 2.5],
  ],
  [
    [0.7, 4, 0.9],
    [-1, 6, 0.9],
    [0.2, 9, 1.5],
  ],
  [
    [-1, 6, 0.9],
    [0.75, 8.6, 1.2],
    [-0.15, 12, 1.4],
  ],
];
export const FILTERS = LOBES.map((lobes) => {
  const filter = new Float64Array(TAPS).map((_, tap) =>
    lobes.reduce(
      (sum, [height, at, width]) => sum + height * Math.exp(-(((tap - at) / width) ** 2) / 2),
      0,
    ),
  );
  normalise(filter);
  return filter;
});

/** The paper's amplitudes are N(180, 30²). */
const SPREAD_SHARE = 1 / 6;
export const USUAL = Math.sqrt(
  (10 ** (SNR_DB / 10) * WINDOW) / (FILTERS.length * SPIKES) / (1 + SPREAD_SHARE ** 2),
);
export const SPREAD = SPREAD_SHARE * USUAL;
export const CHANCE = SPIKES / WINDOW;
export const PENALTY = universalPenalty(FILTERS.length, WINDOW - TAPS + 1);

export interface Window {
  readonly signal: Float64Array;
  readonly spikes: readonly Spike[];
}

export function drawWindows(count: number, random: Random): Window[] {
  return Array.from({ length: count }, () => {
    const signal = new Float64Array(WINDOW).map(() => random.normal());
    const spikes = FILTERS.flatMap((filter, unit) => {
      const times: number[] = [];
      while (times.length < SPIKES) {
        const time = random.below(WINDOW - TAPS + 1);
        if (times.every((other) => Math.abs(other - time) >= TAPS)) times.push(time);
      }
      return times.map((time) => ({ unit, time, amplitude: USUAL + SPREAD * random.normal() }));
    });
    for (const { unit, time, amplitude } of spikes) addAt(signal, time, FILTERS[unit], amplitude);
    return { signal, spikes };
  });
}

/** The true filters, each turned in a random direction until its error is −3.5 dB. */
export function roughFilters(random: Random): Float64Array[] {
  const sine = 10 ** (START_ERROR_DB / 10);
  return FILTERS.map((filter) => {
    const away = filter.map(() => random.normal());
    addScaled(away, filter, -dot(away, filter));
    normalise(away);
    return filter.map((value, tap) => Math.sqrt(1 - sine ** 2) * value + sine * away[tap]);
  });
}

/** 10 log₁₀ sin θ, from each true filter to the nearest of these. At the bar, none is near enough to two. */
export function errorsDb(filters: readonly Float64Array[]): number[] {
  return FILTERS.map((wanted) =>
    Math.min(...filters.map((own) => 5 * Math.log10(1 - dot(own, wanted) ** 2 / dot(own, own)))),
  );
}

/** The filters after each batch of two windows. */
export function learnFilters(
  windows: readonly Window[],
  filters: readonly Float64Array[],
  random: Random,
): Generator<Dictionary> {
  const signals = windows.map(({ signal }) => signal);
  const course = { steps: 96, batches: 100, rate: 0.3, penalty: PENALTY };
  return train({ channels: 1, filters }, batchesOf(signals, 2 * WINDOW, random), course);
}
