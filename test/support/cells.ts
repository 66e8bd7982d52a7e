// Random cells and whitened signal, for tests of the sorters' kernels and learners.
import type { Random } from "../../host/math/random.ts";
import { clamp, normalise } from "../../host/math/statistics.ts";
import type { Cell, Onset } from "../../host/methods/sorters/sorting/cell.ts";
import { NOISE_ONE } from "../../host/model/stages/sorter.ts";

export function randomCell(random: Random, values: number, fields: Omit<Cell, "waveform">): Cell {
  const waveform = new Float64Array(values).map(() => random.normal());
  normalise(waveform);
  return { ...fields, waveform };
}

/** Whole samples, at least `apart` from each other and from both ends. */
export function randomTimes(
  random: Random,
  samples: number,
  chance: number,
  apart: number,
): number[] {
  const times = [];
  for (let time = apart; time < samples - 2 * apart; time++) {
    if (random.uniform() >= chance) continue;
    times.push(time);
    time += apart - 1;
  }
  return times;
}

/** Spikes at whole samples in white noise, as the front end would give them. */
export function whiteSignal(
  random: Random,
  [channels, samples]: readonly [number, number],
  cells: readonly Cell[],
  onsets: readonly (readonly Onset[])[],
  noise = 1,
): Int16Array[] {
  return Array.from({ length: channels }, (_, channel) => {
    const values = new Float64Array(samples).map(() => noise * random.normal());
    cells.forEach(({ waveform }, unit) => {
      const length = waveform.length / channels;
      for (const { time, amplitude } of onsets[unit])
        for (let at = 0; at < length; at++)
          values[time + at] += amplitude * waveform[channel * length + at];
    });
    return Int16Array.from(values, (value) => clamp(Math.round(NOISE_ONE * value), -32767, 32767));
  });
}
