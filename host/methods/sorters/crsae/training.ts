// Learns the auto-encoder's filters and its λ from windows of signal, in SDs of the noise.
import type { Random } from "../../../math/random.ts";
import { dot } from "../../../math/statistics.ts";
import { concatenated, orthogonalise, plusScaled, toUnit } from "../../../math/vectors.ts";
import { type Dictionary, boundOf } from "../coding/dictionary.ts";
import { Encoder } from "../coding/encoder.ts";
import { universalPenalty } from "../coding/window.ts";
import { unrolledGradients } from "./unrolled.ts";

/** The rate of λ's Gamma prior, for a signal whose peak is 1. */
const PRIOR_RATE = 50;
const DECAYS = [0.7, 0.99] as const;

export interface Schedule {
  /** T. */
  readonly steps: number;
  readonly batches: number;
  /** The angle, in radians, by which the first batch turns a filter. It falls to nothing. */
  readonly rate: number;
  readonly penalty: number;
  /** Whether the gradient goes through the encoder too, and not only the decoder. */
  readonly isUnrolled?: boolean;
}

/** The filters after each batch. */
export function* train(
  start: Dictionary,
  nextBatch: () => Float64Array,
  schedule: Schedule,
): Generator<Dictionary> {
  const optimisers = start.filters.map(({ length }) => amsGrad(length));
  let dictionary = start;
  for (let batch = 0; batch < schedule.batches; batch++) {
    const gradients = schedule.isUnrolled
      ? unrolledGradients(nextBatch(), dictionary, boundOf(dictionary), schedule)
      : encode(nextBatch(), dictionary, schedule).decoderGradients();
    const rate = schedule.rate * (1 - batch / schedule.batches);
    const filters = dictionary.filters.map((filter, row) =>
      optimisers[row](filter, gradients[row], rate),
    );
    yield (dictionary = { ...dictionary, filters });
  }
}

export function encode(
  signal: Float64Array,
  dictionary: Dictionary,
  schedule: Pick<Schedule, "steps" | "penalty">,
  bound?: number,
): Encoder {
  const encoder = new Encoder(signal, dictionary, bound);
  encoder.descend(schedule);
  return encoder;
}

/** Draws windows at random, and joins them until they have `size` values. */
export function batchesOf(
  windows: readonly Float64Array[],
  size: number,
  random: Random,
): () => Float64Array {
  return () => {
    const drawn: Float64Array[] = [];
    let length = 0;
    while (length < size) {
      drawn.push(windows[random.below(windows.length)]);
      length += drawn[drawn.length - 1].length;
    }
    return concatenated(drawn);
  };
}

/**
 * The λ step, λ = (Nₑ + ρ − 1) C / (‖x‖₁ + Cδ), as a penalty λσ. `mass` is ‖x‖₁ in a window of `onsets`,
 * and it and the signal's `peak` are in SDs of the noise.
 */
export function penaltyFor(mass: number, filters: number, onsets: number, peak: number): number {
  const shape = PRIOR_RATE * universalPenalty(filters, onsets) * peak;
  return ((onsets + shape - 1) * filters) / (mass / peak + filters * PRIOR_RATE) / peak;
}

/** The filter after a step along its sphere. */
type Optimiser = (filter: Float64Array, gradient: Float64Array, rate: number) => Float64Array;

/** With one second moment for a whole filter, so that taps near zero gain no noise. */
function amsGrad(length: number): Optimiser {
  const [first, second] = DECAYS;
  const mean = new Float64Array(length);
  let [energy, most, count] = [0, 0, 0];
  return (filter, gradient, rate) => {
    orthogonalise(gradient, [filter]);
    count++;
    mean.forEach((value, at) => (mean[at] = first * value + (1 - first) * gradient[at]));
    energy = second * energy + (1 - second) * dot(gradient, gradient);
    most = Math.max(most, energy / (1 - second ** count));
    const step = most > 0 ? -rate / Math.sqrt(most) / (1 - first ** count) : 0;
    return toUnit(plusScaled(filter, mean, step));
  };
}
