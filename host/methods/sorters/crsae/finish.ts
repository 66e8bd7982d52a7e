// Takes the cells that were discovered as an auto-encoder's first filters, and trains it.
import { Random } from "../../../math/random.ts";
import { dot } from "../../../math/statistics.ts";
import { total } from "../../../model/stages/options.ts";
import type { Dictionary } from "../coding/dictionary.ts";
import { withFilters } from "../coding/learned.ts";
import { dictionaryOf } from "../coding/stage.ts";
import { joinStretches, stretchesOf, withoutTails } from "../coding/stretches.ts";
import { codedWindowFor, universalPenalty } from "../coding/window.ts";
import type { Finish } from "../sorting/learner.ts";
import { type Course, batchesOf, encode, penaltyFor, train } from "./training.ts";

const SPIKES_MAX = 600;
/** One stretch in this many is held out, and with fewer than the second nothing can be judged. */
const HELD_EVERY = 7;
const STRETCHES_MIN = 70;
/** The samples of a batch, for each filter. */
const BATCH_SAMPLES = 1000;
/** With half as many, the codes of like filters stay mixed, and the filters learn from that. */
const STEPS = 96;
const DECODER_COURSE = { steps: STEPS, batches: 40, rate: 0.02 };
const UNROLLED_COURSE = { steps: STEPS, batches: 6, rate: 0.01, isUnrolled: true };

export interface Notes {
  /** The weight of the codes' sum, in standard deviations of the noise. */
  readonly penalty: number;
}

export const finishCrsae: Finish = (sorting, { input, seed }) => {
  const { cells, signal, onsets } = sorting;
  const { hop, lag } = codedWindowFor(input.sampleRate);
  const penalty = universalPenalty(cells.length, hop + lag);
  const stretches = stretchesOf(sorting, SPIKES_MAX);
  if (stretches.length < STRETCHES_MIN) return { sorting, notes: { penalty } };

  const source = withoutTails(sorting);
  const isHeld = (index: number): boolean => index % HELD_EVERY === 0;
  const held = joinStretches(
    source,
    stretches.filter((_, index) => isHeld(index)),
  );
  const windows = stretches.flatMap((own, index) =>
    isHeld(index) ? [] : [joinStretches(source, [own])],
  );
  const nextBatch = batchesOf(
    windows,
    BATCH_SAMPLES * cells.length * signal.length,
    new Random(seed),
  );
  const judged = (
    dictionary: Dictionary,
  ): { dictionary: Dictionary; error: number; objective: number; mass: number } => {
    const encoder = encode(held, dictionary, { steps: STEPS, penalty });
    const { residual, mass } = encoder;
    return {
      dictionary,
      error: dot(residual, residual),
      objective: encoder.objective(penalty),
      mass,
    };
  };
  /** A course is kept only if it both fits the held-out signal better and codes it at less cost. */
  const after = (
    before: ReturnType<typeof judged>,
    course: Omit<Course, "penalty">,
  ): typeof before => {
    const trained = [...train(before.dictionary, nextBatch, { ...course, penalty })];
    const next = judged(trained[trained.length - 1]);
    return next.error < before.error && next.objective < before.objective ? next : before;
  };
  const first = judged(dictionaryOf({ cells, levels: signal.map(() => 1) }));
  const best = after(after(first, DECODER_COURSE), UNROLLED_COURSE);

  const heldSpikes = total(stretches.flatMap(({ spikes }, index) => (isHeld(index) ? spikes : [])));
  const spikesInWindow = (onsets.flat().length * (hop + lag)) / signal[0].length;
  const mass = (best.mass / heldSpikes) * spikesInWindow;
  const peak = held.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
  return {
    sorting,
    cells: withFilters(cells, best.dictionary),
    notes: { penalty: penaltyFor(mass, cells.length, hop + lag, peak) },
  };
};
