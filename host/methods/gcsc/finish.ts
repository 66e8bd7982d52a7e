// Learns the noise's mixture and the filters together, from the cells that were discovered without the suspects.
import type { Section } from "../../model/stages/frontend.ts";
import { NOISE_ONE } from "../../model/stages/sorter.ts";
import { addAt, deinterleave, interleave } from "../coding/dictionary.ts";
import { dictionaryOf } from "../coding/stage.ts";
import { joinStretches, stretchesOf, withoutTails } from "../coding/stretches.ts";
import { type CodedWindow, codedWindowFor, universalPenalty } from "../coding/window.ts";
import { channelsOf } from "../signal/interpolation.ts";
import { dot, normalise } from "../signal/statistics.ts";
import type { GroupTask } from "../sorting/fit-group.ts";
import type { Finish } from "../sorting/learners.ts";
import { padded } from "../../model/layout.ts";
import { Learning } from "./learning.ts";
import { type Component, mergeClosest } from "./mixture.ts";

const SPIKES_MAX = 600;
const ROUNDS = 3;
const STEPS = 24;
const NOISE_ROUNDS = 3;
const SLACK = 0.1;
/** In squared deviations of the whitened noise. The first component is the background. */
const FIRST_MIXTURE: readonly Component[] = [
  { share: 0.98, mean: 0, variance: 1 },
  { share: 0.01, mean: 0, variance: 10 ** 2 },
  { share: 0.01, mean: 0, variance: 50 ** 2 },
];
const VARIANCE_FLOORS = [0.25, 4 ** 2] as const;

export interface Noise {
  /** For each channel: what an impulse on it becomes on each, with a norm of 1 in its head. */
  readonly responses: readonly Float64Array[];
  /** For each channel: the size of that for one step of the kernel's samples, in deviations. */
  readonly gains: readonly number[];
  readonly mixture: readonly Component[];
}

/** The samples past the last onset that are weighed, and the start of a response that is matched. */
export function spansOf({ length, lead, hop }: CodedWindow): { covered: number; head: number } {
  const covered = padded(lead);
  return { covered, head: Math.min(length - covered, Math.max(hop, 16)) };
}

export const finishGcsc: Finish = (sorting, task, whitened) => {
  const { cells, signal } = sorting;
  const channels = signal.length;
  const window = codedWindowFor(task.input.sampleRate);
  const penalty = universalPenalty(cells.length, window.hop + window.lag);
  const { responses, heads, gains } = responsesOf(task, whitened.filters, window);
  const stretches = stretchesOf(sorting, SPIKES_MAX);
  if (stretches.length === 0)
    return { sorting, notes: { penalty, noise: { responses, gains, mixture: FIRST_MIXTURE } } };

  const [mended, unmended] = [task.raw, task.unmended ?? task.raw].map((raw) =>
    joinStretches(raw, stretches, 1),
  );
  const learning = new Learning({
    signal: joinStretches(withoutTails(sorting), stretches),
    dictionary: dictionaryOf({ cells, levels: gains }),
    mixture: FIRST_MIXTURE,
    sparsity: penalty,
    responses: heads.map((head) => interleave(head, channels)),
    impulses: unmended.map((value, at) => (value - mended[at]) * gains[at % channels]),
    slack: SLACK,
  });
  // From zero codes, the mixture would take the spikes for noise.
  learning.code(STEPS);
  for (let round = 0; round < ROUNDS; round++) {
    learning.refitNoise(NOISE_ROUNDS, (index) => VARIANCE_FLOORS[Math.min(index, 1)]);
    learning.mixture = mergeClosest(learning.mixture);
    learning.sparsity = penalty / learning.mixture[0].variance;
    learning.weigh();
    learning.code(STEPS);
    learning.refineFilters();
  }
  const { filters } = learning.encoder.dictionary;
  return {
    sorting,
    cells: cells.map((cell, unit) => ({
      ...cell,
      waveform: deinterleave(filters[unit], channels),
    })),
    notes: { penalty, noise: { responses, gains, mixture: learning.mixture } },
  };
};

function responsesOf(
  { sections, gainBits }: GroupTask,
  filters: readonly Float64Array[],
  window: CodedWindow,
): Pick<Noise, "responses" | "gains"> & { heads: Float64Array[] } {
  const { length } = window;
  const passed = sections.reduce(filtered, new Float64Array(length).fill(1, 0, 1));
  const taps = filters[0].length / filters.length;
  const parts = gainBits.map((bits, member) => {
    const rows = filters.map((filter) => {
      const row = new Float64Array(length + taps);
      channelsOf(filter, taps)[member].forEach((tap, at) =>
        addAt(row, taps - 1 - at, passed, (tap * 2 ** bits) / NOISE_ONE),
      );
      return row;
    });
    const firstOf = (count: number): Float64Array =>
      Float64Array.from(rows.flatMap((row) => [...row.subarray(0, count)]));
    const head = firstOf(spansOf(window).head);
    const gain = Math.sqrt(dot(head, head));
    normalise(head);
    return { head, gain, response: firstOf(length).map((value) => value / gain) };
  });
  return {
    responses: parts.map(({ response }) => response),
    heads: parts.map(({ head }) => head),
    gains: parts.map(({ gain }) => gain),
  };
}

/** By one of the front end's sections. */
function filtered(
  samples: Float64Array,
  { lowGainQ15, bandGainQ15, isNotch }: Section,
): Float64Array {
  let [low, band] = [0, 0];
  return samples.map((sample) => {
    low += (band * lowGainQ15) / 2 ** 15;
    const high = sample - low - band;
    band += (high * bandGainQ15) / 2 ** 15;
    return isNotch ? high + low : high;
  });
}
