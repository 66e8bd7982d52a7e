// Which bins a batch is made of.
import type { Random } from "../../../math/random.ts";
import { spread, sumBy, times } from "../../../math/statistics.ts";
import type { Source } from "./corpus.ts";
import * as recipe from "./recipe.ts";

/** Bins from `first` on. It may hang over either end of its source, where its features are zero. */
export interface Stretch {
  readonly source: Source;
  readonly first: number;
  /** It is scored from this bin on, and reads and scores none from the next. */
  readonly scoredFrom: number;
  readonly end: number;
}

/** The same number of stretches for each of some montages. */
export type Stretches = readonly (readonly Stretch[])[];

interface Pool {
  readonly sources: Source[];
  readonly bins: number[];
}

export class Stretcher {
  readonly montages: readonly number[];
  /** The bins in a stretch, and the stretches of each montage in a batch. */
  readonly bins: number;
  readonly count: number;
  private readonly settling: number;
  /** For each montage, the bins worth scoring: for training, for validation, and both. */
  private readonly training: Pool[];
  private readonly validation: Pool[];
  private readonly both: Pool[];

  /** Where `isValidated` is false, all of a source is for training. */
  constructor(
    sources: readonly Source[],
    lags: number,
    isScored: (source: Source, bin: number) => boolean,
    private readonly isValidated: (source: Source) => boolean = () => true,
  ) {
    const poolOf = (montage: number, isIn: (bin: number, split: number) => boolean): Pool => {
      const pool: Pool = { sources: [], bins: [] };
      for (const source of sources.filter((own) => own.montage === montage)) {
        for (let bin = 0; bin < source.bins; bin++) {
          if (!isIn(bin, this.splitOf(source)) || !isScored(source, bin)) continue;
          pool.sources.push(source);
          pool.bins.push(bin);
        }
      }
      return pool;
    };
    const trainingOf = (montage: number): Pool => poolOf(montage, (bin, split) => bin < split);
    const montages = [...new Set(sources.map(({ montage }) => montage))];
    this.montages = montages.filter((montage) => trainingOf(montage).bins.length > 0);
    this.training = this.montages.map(trainingOf);
    this.validation = this.montages.map((montage) => poolOf(montage, (bin, split) => bin >= split));
    this.both = this.montages.map((montage) => poolOf(montage, () => true));
    this.bins = 4 * Math.ceil(Math.max(recipe.STRETCH_WINDOWS * lags, recipe.STRETCH_BINS_MIN) / 4);
    this.settling = Math.round(recipe.SETTLING_SHARE * lags);
    this.count = Math.max(Math.round(recipe.BATCH_BINS / this.bins / this.montages.length), 1);
  }

  /** The batches that hold as many bins as there are to train on. */
  get stepsInPass(): number {
    return sumBy(this.training, ({ bins }) => bins.length) / this.batchBins;
  }

  get batchBins(): number {
    return this.bins * this.count * this.montages.length;
  }

  /** Each lies around a bin that is worth scoring, so sparse labels waste no steps. */
  draw(random: Random, includesValidation: boolean): Stretches {
    return (includesValidation ? this.both : this.training).map(({ sources, bins }) =>
      Array.from({ length: this.count }, () => {
        const at = random.below(bins.length);
        const source = sources[at];
        const scoredFrom = bins[at] - random.below(this.bins - this.settling);
        const end = includesValidation ? source.bins : this.splitOf(source);
        return { source, first: scoredFrom - this.settling, scoredFrom, end };
      }),
    );
  }

  /** Batches that score each validation bin once, or an even sample, with a third of a stretch before it. */
  validationBatches(batchesMax: number): Stretches[] {
    const lead = Math.floor(this.bins / 3);
    const tiles = this.validation.map(({ sources, bins }) => {
      const own: Stretch[] = [];
      bins.forEach((bin, at) => {
        const [last, source] = [own.at(-1), sources[at]];
        if (last?.source !== source || bin >= last.first + this.bins)
          own.push({ source, first: bin - lead, scoredFrom: bin, end: source.bins });
      });
      return spread(own, batchesMax * this.count);
    });
    const batches = Math.ceil(Math.max(0, ...tiles.map(({ length }) => length)) / this.count);
    return Array.from({ length: batches }, (_, batch) =>
      tiles.map((own, at) => {
        const empty = { source: this.training[at].sources[0], first: 0, scoredFrom: 0, end: 0 };
        return times(this.count, (row) => own[batch * this.count + row] ?? empty);
      }),
    );
  }

  private splitOf(source: Source): number {
    return this.isValidated(source) ? source.trainingEnd : source.bins;
  }
}
