// Takes the cells that were discovered as an auto-encoder's first filters, and trains it.
import { Random } from "../../../math/random.ts";
import { dot } from "../../../math/statistics.ts";
import { largestOf } from "../../../math/vectors.ts";
import { total } from "../../../model/stages/options.ts";
import { dictionaryOf, withFilters } from "../coding/dictionary.ts";
import type { Encoder } from "../coding/encoder.ts";
import { joinStretches, stretchesOf, withoutTails } from "../coding/stretches.ts";
import { codedWindowFor, universalPenalty } from "../coding/window.ts";
import type { Finish } from "../sorting/learner.ts";
import { batchesOf, encode, penaltyFor, train } from "./training.ts";

const SPIKES_MAX = 600;
/** One stretch in this many is held out, and with fewer than the second nothing can be judged. */
const HELD_EVERY = 7;
const STRETCHES_MIN = 70;
/** The samples of a batch, for each filter. */
const BATCH_SAMPLES = 1000;
/** With half as many, the codes of like filters stay mixed, and the filters learn from that. */
const STEPS = 96;
const DECODER_SCHEDULE = { steps: STEPS, batches: 40, rate: 0.02 };
const UNROLLED_SCHEDULE = { steps: STEPS, batches: 6, rate: 0.01, isUnrolled: true };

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
  const heldOut = stretches.filter((_, index) => index % HELD_EVERY === 0);
  const held = joinStretches(source, heldOut);
  const windows = stretches
    .filter((_, index) => index % HELD_EVERY > 0)
    .map((own) => joinStretches(source, [own]));
  const batchSize = BATCH_SAMPLES * cells.length * signal.length;
  const nextBatch = batchesOf(windows, batchSize, new Random(seed));
  const errorOf = ({ residual }: Encoder): number => dot(residual, residual);
  let best = encode(held, dictionaryOf(cells, signal.length), { steps: STEPS, penalty });
  for (const schedule of [DECODER_SCHEDULE, UNROLLED_SCHEDULE]) {
    const trained = [...train(best.dictionary, nextBatch, { ...schedule, penalty })];
    const next = encode(held, trained[trained.length - 1], { steps: STEPS, penalty });
    // The new filters must both fit the held-out signal better and code it at less cost.
    if (errorOf(next) < errorOf(best) && next.objective(penalty) < best.objective(penalty))
      best = next;
  }

  const heldSpikes = total(heldOut.map(({ spikes }) => spikes));
  const spikesInWindow = (onsets.flat().length * (hop + lag)) / signal[0].length;
  const mass = (best.mass / heldSpikes) * spikesInWindow;
  return {
    sorting,
    cells: withFilters(cells, best.dictionary),
    notes: { penalty: penaltyFor(mass, cells.length, hop + lag, largestOf(held, 1)) },
  };
};
