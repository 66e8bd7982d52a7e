// EM for codes, filters and the noise together, on a batch.
//
// Weighing a sample's error e by w, with the offset o, is the same as giving the sample an impulse v
// that costs (v − o)² w / 2 (1 − w). So the codes see plain squares, and an impulse may have any response.
import { dot } from "../../../math/statistics.ts";
import { plusScaled, toUnit } from "../../../math/vectors.ts";
import { type Dictionary, addAt, boundOf } from "../coding/dictionary.ts";
import { type Descent, Encoder } from "../coding/encoder.ts";
import { type Component, logLikelihoodOf, refitMixture, weigherOf } from "./mixture.ts";

const FILTER_STEPS = 4;
const BACKTRACKS_MAX = 12;

export interface Problem {
  /** What is left once `impulses` have been taken out. */
  readonly signal: Float64Array;
  readonly dictionary: Dictionary;
  readonly mixture: readonly Component[];
  /** β, which weighs ‖z‖₁ against the log likelihood. */
  readonly sparsity: number;
  readonly isSigned?: boolean;
  /** For each channel, what an impulse of 1 on it adds to the signal, with a norm of 1. By default itself. */
  readonly responses?: readonly Float64Array[];
  /** A first guess for each value of the signal. */
  readonly impulses?: Float64Array;
  /** A sample whose weight is this near the most is given the most, and so costs no work. */
  readonly slack?: number;
}

interface Suspect {
  readonly at: number;
  /** Over the most that any sample has. */
  readonly weight: number;
  readonly offset: number;
}

export class Learning {
  readonly encoder: Encoder;
  mixture: readonly Component[];
  sparsity: number;
  private readonly impulses: Float64Array;
  private readonly responses: readonly Float64Array[];
  private suspects: Suspect[] = [];
  /** The most weight that a sample can have. */
  private precision = 1;

  constructor(private readonly problem: Problem) {
    const { signal, dictionary, responses, impulses } = problem;
    const { channels } = dictionary;
    this.encoder = new Encoder(signal, dictionary);
    this.mixture = problem.mixture;
    this.sparsity = problem.sparsity;
    this.impulses = impulses?.slice() ?? new Float64Array(signal.length);
    this.responses =
      responses ??
      Array.from({ length: channels }, (_, own) =>
        new Float64Array(channels).fill(1, own, own + 1),
      );
  }

  /** e, for each value that has all of its response in the signal. */
  errors(): Float64Array {
    const { length } = this.responses[0];
    const count = this.impulses.length - length + this.responses.length;
    return new Float64Array(count).map((_, at) => this.errorAt(at));
  }

  logPosterior(): number {
    return logLikelihoodOf(this.mixture, this.errors()) - this.sparsity * this.encoder.mass;
  }

  refitNoise(rounds: number, floorOf: (index: number) => number): void {
    const errors = this.errors();
    for (let round = 0; round < rounds; round++)
      this.mixture = refitMixture(this.mixture, errors, floorOf);
  }

  /** The E step: w = Σ γ / σ², and o = Σ γ μ / σ² / w. */
  weigh(): void {
    const { mixture } = this;
    const [weigh, chances] = [weigherOf(mixture), new Float64Array(mixture.length)];
    const precisions = Float64Array.from(mixture, ({ variance }) => 1 / variance);
    const pulls = Float64Array.from(mixture, ({ mean, variance }) => mean / variance);
    const most = 1 - (this.problem.slack ?? -1);
    this.precision = Math.max(...precisions);
    this.suspects = [];
    this.errors().forEach((error, at) => {
      weigh(error, chances);
      const sum = dot(chances, precisions);
      const weight = sum / this.precision;
      if (weight < most) this.suspects.push({ at, weight, offset: dot(chances, pulls) / sum });
      else if (this.impulses[at] !== 0) this.setImpulse(at, 0);
    });
    this.settle();
  }

  /** Lowers the weighted objective in the codes. Momentum can overshoot, and then plain steps follow until it has. */
  code(steps: number): void {
    const before = this.objective();
    const descent: Descent = {
      steps,
      penalty: this.sparsity / this.precision,
      isSigned: this.problem.isSigned,
      onStep: () => this.settle(),
    };
    for (let turn = 0; turn === 0 || (turn < BACKTRACKS_MAX && this.objective() > before); turn++) {
      this.encoder.descend({ ...descent, isPlain: turn > 0 });
      this.settle();
    }
  }

  /** Lowers it in the filters, each by a step that suits its own codes' energy, with backtracking. */
  refineFilters(): void {
    const { encoder } = this;
    const energies = encoder.dictionary.filters.map(() => Number.EPSILON);
    for (const place of encoder.places) energies[encoder.rowOf(place)] += encoder.codes[place] ** 2;
    let [step, rate] = [0, 1 / 2];
    for (let tries = 0; step < FILTER_STEPS && tries < BACKTRACKS_MAX; tries++) {
      const { filters } = encoder.dictionary;
      const before = this.objective();
      const moved = encoder
        .decoderGradients()
        .map((gradient, row) => toUnit(plusScaled(filters[row], gradient, -rate / energies[row])));
      encoder.refilter(moved);
      if (this.objective() <= before) step++;
      else {
        encoder.refilter(filters);
        rate /= 2;
      }
    }
    this.settle();
    encoder.bound = boundOf(encoder.dictionary);
  }

  /** ½ Σ w (e − o)² + β‖z‖₁, once the impulses have settled. */
  objective(): number {
    const cost = this.suspects.reduce((sum, { at, weight, offset }) => {
      const excess = this.impulses[at] - offset;
      return sum + (weight < 1 - 1e-9 ? (excess ** 2 * weight) / (1 - weight) / 2 : 0);
    }, 0);
    return this.precision * (this.encoder.objective(this.sparsity / this.precision) + cost);
  }

  private settle(): void {
    for (const { at, weight, offset } of this.suspects) {
      const error = this.errorAt(at);
      this.setImpulse(at, error - weight * (error - offset));
    }
  }

  private errorAt(at: number): number {
    const channel = at % this.responses.length;
    return this.impulses[at] + dot(this.responses[channel], this.encoder.residual, at - channel);
  }

  private setImpulse(at: number, size: number): void {
    const channel = at % this.responses.length;
    addAt(this.encoder.residual, at - channel, this.responses[channel], this.impulses[at] - size);
    this.impulses[at] = size;
  }
}
