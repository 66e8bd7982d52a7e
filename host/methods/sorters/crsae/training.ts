// Learns the auto-encoder's filters and its λ from windows of signal, in deviations of the noise.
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
  const optimisers = start.filters.map(({ length }) => new AmsGrad(length));
  let dictionary = start;
  for (let batch = 0; batch < schedule.batches; batch++) {
    const gradients = schedule.isUnrolled
      ? unrolledGradients(nextBatch(), dictionary, boundOf(dictionary), schedule)
      : encode(nextBatch(), dictionary, schedule).decoderGradients();
    const rate = schedule.rate * (1 - batch / schedule.batches);
    const filters = dictionary.filters.map((filter, row) =>
      optimisers[row].turn(filter, gradients[row], rate),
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
 * and it and the signal's `peak` are in deviations of the noise.
 */
export function penaltyFor(mass: number, filters: number, onsets: number, peak: number): number {
  const shape = PRIOR_RATE * universalPenalty(filters, onsets) * peak;
  return ((onsets + shape - 1) * filters) / (mass / peak + filters * PRIOR_RATE) / peak;
}

/** With one second moment for a whole filter, so that taps near zero gain no noise. */
class AmsGrad {
  private readonly mean: Float64Array;
  private energy = 0;
  private most = 0;
  private count = 0;

  constructor(length: number) {
    this.mean = new Float64Array(length);
  }

  /** The filter after a step along its sphere. */
  turn(filter: Float64Array, gradient: Float64Array, rate: number): Float64Array {
    orthogonalise(gradient, [filter]);
    const [first, second] = DECAYS;
    this.count++;
    this.mean.forEach((value, at) => (this.mean[at] = first * value + (1 - first) * gradient[at]));
    this.energy = second * this.energy + (1 - second) * dot(gradient, gradient);
    this.most = Math.max(this.most, this.energy / (1 - second ** this.count));
    const step = this.most > 0 ? -rate / Math.sqrt(this.most) / (1 - first ** this.count) : 0;
    return toUnit(plusScaled(filter, this.mean, step));
  }
}
