// Learns the noise's mixture and the filters, from the cells that were discovered without the suspects.
import type { Signal } from "../../../math/correlate.ts";
import { dictionaryOf, interleave, withFilters } from "../coding/dictionary.ts";
import { type Stretch, joinStretches, stretchesOf, withoutTails } from "../coding/stretches.ts";
import { codedWindowFor, universalPenalty } from "../coding/window.ts";
import type { Finish } from "../sorting/learner.ts";
import { type Sorting, plusSpikes, withUnits } from "../sorting/sorting.ts";
import { Learning } from "./learning.ts";
import { type Component, mergeClosest } from "./mixture.ts";
import { type Responses, isImpulse, responsesOf } from "./responses.ts";

const SPIKES_MAX = 600;
const ROUNDS = 3;
const STEPS = 24;
const NOISE_ROUNDS = 3;
/** The noise is learned from this many stretches, of this many values in all. */
const NOISE_STRETCHES = 50;
const NOISE_VALUES = 200_000;
const SLACK = 0.1;
/** In squared SDs of the whitened noise. The first component is the background. */
const FIRST_MIXTURE: readonly Component[] = [
  { share: 0.98, mean: 0, variance: 1 },
  { share: 0.01, mean: 0, variance: 10 ** 2 },
  { share: 0.01, mean: 0, variance: 50 ** 2 },
];
const VARIANCE_FLOORS = [0.25, 4 ** 2] as const;

export interface Notes {
  /** The weight of the codes' sum, in standard deviations of the noise. */
  readonly penalty: number;
  readonly noise: Responses & { readonly mixture: readonly Component[] };
}

export const finishGcsc: Finish = (discovered, task, whitened) => {
  const window = codedWindowFor(task.input.sampleRate);
  const responses = responsesOf(task, whitened.filters, window);
  const sorting = withoutImpulseCells(discovered, responses);
  const { cells, signal, residual } = sorting;
  if (cells.length === 0) return { sorting };
  const { heads, gains } = responses;
  const penalty = universalPenalty(cells.length, window.hop + window.lag);
  const learningOf = (
    source: Signal,
    stretches: readonly Stretch[],
    mixture: readonly Component[],
  ): Learning => {
    const [mended, unmended] = [task.raw, task.unmended ?? task.raw].map((raw) =>
      joinStretches(raw, stretches, 1),
    );
    return new Learning({
      signal: joinStretches(source, stretches),
      dictionary: dictionaryOf(cells, gains.length),
      mixture,
      sparsity: penalty / mixture[0].variance,
      responses: heads.map((head) => interleave(head, signal.length)),
      impulses: unmended.map((value, at) => (value - mended[at]) * gains[at % gains.length]),
      slack: SLACK,
    });
  };

  // What the penalty leaves of a spike is not noise, so the mixture sees the spikes taken out whole.
  const mixture = learnNoise(learningOf(residual, spreadStretches(signal), FIRST_MIXTURE));
  const notes: Notes = { penalty, noise: { ...responses, mixture } };
  const stretches = stretchesOf(sorting, SPIKES_MAX);
  if (stretches.length === 0) return { sorting, notes };
  const learning = learningOf(withoutTails(sorting), stretches, mixture);
  // From zero codes, the mixture would take the spikes for noise.
  learning.code(STEPS);
  for (let round = 0; round < ROUNDS; round++) {
    learning.weigh();
    learning.code(STEPS);
    learning.refineFilters();
  }
  return { sorting, cells: withFilters(cells, learning.encoder.dictionary), notes };
};

function withoutImpulseCells(sorting: Sorting, responses: Responses): Sorting {
  const units = [...sorting.cells.keys()];
  const dropped = units.filter((unit) =>
    isImpulse(sorting.cells[unit], responses, sorting.window.length),
  );
  const kept = units.filter((unit) => !dropped.includes(unit));
  const { cells, onsets } = withUnits(sorting, dropped);
  return { ...withUnits(sorting, kept), residual: plusSpikes(sorting.residual, cells, onsets) };
}

function spreadStretches(signal: Signal): Stretch[] {
  const apart = Math.floor(signal[0].length / NOISE_STRETCHES);
  const length = Math.min(Math.ceil(NOISE_VALUES / signal.length / NOISE_STRETCHES), apart);
  return Array.from({ length: NOISE_STRETCHES }, (_, at) => ({
    start: at * apart,
    end: at * apart + length,
    spikes: 0,
  }));
}

function learnNoise(learning: Learning): readonly Component[] {
  for (let round = 0; round < ROUNDS; round++) {
    if (round > 0) learning.weigh();
    learning.refitNoise(NOISE_ROUNDS, (index) => VARIANCE_FLOORS[Math.min(index, 1)]);
    learning.mixture = mergeClosest(learning.mixture);
  }
  return learning.mixture;
}
