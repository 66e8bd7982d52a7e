// Each waveform as the lean front end shows it, by least squares from the times of its spikes.
import type { Signal } from "../../../math/correlate.ts";
import {
  addScaled,
  clamp,
  dot,
  runsOf,
  spread,
  sumBy,
  sumOf,
  times,
} from "../../../math/statistics.ts";
import { largestOf } from "../../../math/vectors.ts";
import { padded } from "../../../math/wasm.ts";
import { GROUP_CHANNELS_MAX } from "../../../model/stages/options.ts";
import { plusTrains, sumAround } from "../snippets.ts";
import { type Onset, timesOf } from "../sorting/cell.ts";
import type { LeanWindow } from "./window.ts";

const ROUNDS = 3;
const SPIKES_MAX = 2000;
/** A group of up to this many channels has every waveform on all of them. */
const WHOLE_CHANNELS_MAX = 4;
/** In a larger one, a shape ends where its peaks fall below this many SDs of the noise. */
const VISIBLE_DEVIATIONS = 1;
/** Its filters cover this share of its energy, on up to this many channels. */
const MATCHED_SHARE = 0.9;
const MATCHED_CHANNELS_MAX = 12;

/** Its ends in time are cut off for as long as they are under this many SDs. */
const FAINT_DEVIATIONS = 0.3;

/** Some consecutive channels of a group, or samples. */
export interface Run {
  readonly first: number;
  readonly count: number;
}

export interface Shape extends Run {
  /** For each of its channels, a spike of the usual size. */
  readonly rows: readonly Float64Array[];
  /** The same from where its filters start. */
  readonly heads: readonly Float64Array[];
  /** The samples of those that are large enough to subtract. */
  readonly kept: Run;
  /** The channels of its filters, and the few of those on which its misfit is measured. */
  readonly matched: Run;
  readonly reviewed: Run;
}

export interface Train {
  /** Its peaks, with amplitudes of about 1. */
  readonly spikes: readonly Onset[];
  /** The channel of the group on which it is largest. */
  readonly centre: number;
}

/** It takes the spikes out of `signal`, by replacing its channels. `deviations` has the noise of each. */
export function fitShapes(
  signal: Int16Array[],
  trains: readonly Train[],
  deviations: readonly number[],
  { shapeLead, lead, length, span }: LeanWindow,
): Shape[] {
  const count = Math.min(signal.length, GROUP_CHANNELS_MAX);
  const firsts = trains.map(({ centre }) => clamp(centre - (count >> 1), 0, signal.length - count));
  const shapes = trains.map(() => new Float64Array(count * span));
  for (let round = 0; round < ROUNDS; round++) {
    trains.forEach(({ spikes: peaks }, at) => {
      const spikes = peaks.map(({ time, amplitude }) => ({ time: time - shapeLead, amplitude }));
      const own = signal.slice(firsts[at], firsts[at] + count);
      const step = meanAt(own, spread(spikes, SPIKES_MAX), span);
      const size = largestOf(step) || 1;
      addScaled(shapes[at], step, 1);
      const waveform = runsOf(
        step.map((value) => value / size),
        span,
      );
      signal.splice(firsts[at], count, ...plusTrains(own, [{ waveform, spikes }], -size));
    });
  }
  return shapes
    .map((shape, at) => trimmed(runsOf(shape, span), firsts[at], deviations))
    .map((shape) => ({
      ...shape,
      kept: keptOf(shape, deviations, shapeLead - lead, length),
      heads: shape.rows.map((row) => row.subarray(shapeLead - lead)),
    }));
}

function meanAt(signal: Signal, spikes: readonly Onset[], span: number): Float64Array {
  const energy = sumBy(spikes, ({ amplitude }) => amplitude ** 2);
  const weights = spikes.map(({ amplitude }) => amplitude / energy);
  return sumAround(signal, timesOf(spikes), span, weights);
}

function trimmed(
  rows: Float64Array[],
  first: number,
  deviations: readonly number[],
): Omit<Shape, "heads" | "kept"> {
  const whole = { first, count: rows.length };
  if (rows.length <= WHOLE_CHANNELS_MAX) return { ...whole, rows, matched: whole, reviewed: whole };
  const peaks = rows.map((row, at) => largestOf(row) / deviations[first + at]);
  const least = Math.min(VISIBLE_DEVIATIONS, Math.max(...peaks) / 2);
  const visible = [...peaks.keys()].filter((at) => peaks[at] >= least);
  const [start, end] = [visible[0], visible[visible.length - 1] + 1];
  const energies = rows.map((row, at) => dot(row, row) / deviations[first + at] ** 2);
  const shown = { first: start, count: end - start };
  const matched = narrowed(shown, energies, MATCHED_SHARE, MATCHED_CHANNELS_MAX);
  const reviewed = narrowed(matched, energies, 0, WHOLE_CHANNELS_MAX);
  const placed = (run: Run): Run => ({ ...run, first: first + run.first });
  return {
    ...placed(shown),
    rows: rows.slice(start, end),
    matched: placed(matched),
    reviewed: placed(reviewed),
  };
}

/** Drops the fainter end of a run for as long as a share of its energy is left, or it has too many channels. */
function narrowed(
  { first, count }: Run,
  energies: readonly number[],
  share: number,
  most: number,
): Run {
  let spare = (1 - share) * sumOf(energies.slice(first, first + count));
  for (; count > WHOLE_CHANNELS_MAX; count--) {
    const [early, late] = [energies[first], energies[first + count - 1]];
    if ((spare -= Math.min(early, late)) < 0 && count <= most) break;
    if (early < late) first++;
  }
  return { first, count };
}

/** It has at least the stretch that the filters see, and a whole number of vectors. */
function keptOf(
  { first, rows }: Pick<Shape, "first" | "rows">,
  deviations: readonly number[],
  start: number,
  length: number,
): Run {
  const span = rows[0].length;
  const isClear = (time: number): boolean =>
    rows.some((row, at) => Math.abs(row[time]) > FAINT_DEVIATIONS * deviations[first + at]);
  const needed = [start, start + length - 1, ...times(span, Number).filter(isClear)];
  const count = Math.min(padded(Math.max(...needed) + 1 - Math.min(...needed)), span);
  return { first: Math.min(...needed, span - count), count };
}
