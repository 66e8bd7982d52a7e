// Windows of the recordings, with samples hidden so that the filters learn to do without them.
import type { Random } from "../../../math/random.ts";
import { clamp, sumOf } from "../../../math/statistics.ts";
import type { Signal } from "../../../model/stages/mrine.ts";
import { type Block, type Blocks, blockOf } from "../../networks/weights.ts";
import type { Dataset } from "../dataset.ts";
import { standardScores } from "../targets.ts";
import { varianceBlocks } from "./modes.ts";
import type { Prepared } from "./signals.ts";
import * as recipe from "./recipe.ts";

const WINDOWS = [32, 128] as const;
/** The target counts for nothing in this share of a window, while the filters settle. */
const SETTLING_SHARE = 1 / 8;

export interface Shape {
  /** In bins. */
  readonly window: number;
  readonly windows: number;
  /** How many of them the likelihood is taken on. */
  readonly modelled: number;
}

/** A window's bins run from `start`, and are missing from `end` on. */
interface Place {
  readonly part: number;
  readonly start: number;
  readonly end: number;
}

export function shapeFor(binSeconds: number): Shape {
  const wanted = 2 ** Math.round(Math.log2(recipe.WINDOW_SECONDS / binSeconds));
  const window = clamp(wanted, ...WINDOWS);
  const windows = recipe.BATCH_BINS / window;
  return { window, windows, modelled: Math.ceil(windows * recipe.MODELLED_SHARE) };
}

/** What every batch of a shape has: the triangles that sum over time, and the like. */
export function constantsOf(window: number): Blocks {
  const triangle = (holds: (row: number, column: number) => boolean): Block =>
    blockOf([window, window], (at) => Number(holds(Math.floor(at / window), at % window)));
  return {
    past: triangle((row, column) => column <= row),
    future: triangle((row, column) => column >= row),
    clock: blockOf([window, 1, 1], (bin) => bin),
    hasNext: blockOf([window, 1, 1], (bin) => Number(bin < window - 1)),
    "fused.filter.observed": blockOf([window, 1, 1], () => 1),
  };
}

export class Batches {
  private readonly constants: Blocks;
  /** Each part's targets. */
  private readonly scores: readonly Float64Array[];

  constructor(
    private readonly dataset: Dataset,
    private readonly signals: ReadonlyMap<Signal, Prepared>,
    private readonly shape: Shape,
  ) {
    this.constants = constantsOf(shape.window);
    this.scores = dataset.parts.map(({ targets }) =>
      standardScores(targets.values, dataset.output),
    );
  }

  draw(random: Random, isFinishing: boolean, weights: Blocks): Blocks {
    const { window, windows, modelled } = this.shape;
    const places = Array.from({ length: windows }, () => this.place(random, isFinishing));
    // One horizon a window gives the paper's sum over them all, on average.
    const horizons = blockOf([1, modelled, 1], () => 1 + random.below(recipe.HORIZONS));
    // The index of the signal that each window lacks. Most indices are past the last.
    const absent = places.map(() =>
      this.signals.size > 1 ? Math.floor(random.uniform() / recipe.ABSENT_SHARE) : -1,
    );
    const always = this.constants["fused.filter.observed"].values;
    const batch = {
      ...this.constants,
      ...this.targets(places),
      ...varianceBlocks(weights, "fused.filter", always, window),
      horizons,
    };
    [...this.signals].forEach(([name, signal], index) => {
      const losses = absent.map((own) => (own === index ? 1 : lossRate(random)));
      const { features, observed } = this.inputs(signal, places, losses, random);
      const first = places.slice(0, modelled);
      const later = first.map((place, at) => ({
        ...place,
        start: place.start + horizons.values[at],
      }));
      const { seen, channels, weight } = signal;
      Object.assign(batch, {
        [`${name}.features`]: features,
        [`${name}.filter.observed`]: observed,
        [`${name}.weight`]: blockOf([1], () => weight),
        ...varianceBlocks(weights, `${name}.filter`, observed.values, window),
        ...weighted(`${name}.now`, this.cut(seen, channels, first), weight),
        ...weighted(`${name}.ahead`, this.cut(seen, channels, later), weight),
      });
    });
    return batch;
  }

  /** Every bin is about as likely as any other. */
  private place(random: Random, isFinishing: boolean): Place {
    const ends = this.dataset.parts.map((own) =>
      isFinishing ? own.counts.length : own.trainingEnd,
    );
    let [part, bin] = [0, random.below(sumOf(ends))];
    while (part < ends.length - 1 && bin >= ends[part]) bin -= ends[part++];
    const { window } = this.shape;
    const start = Math.max(Math.min(bin - random.below(window), ends[part] - window), 0);
    return { part, start, end: ends[part] };
  }

  /** Bins by windows by columns, with NaN past a window's end. */
  private cut(
    parts: readonly (Float32Array | Float64Array)[],
    columns: number,
    places: readonly Place[],
  ): Block {
    const block = blockOf([this.shape.window, places.length, columns]);
    block.values.fill(NaN);
    places.forEach(({ part, start, end }, own) => {
      for (let bin = start; bin < Math.min(start + this.shape.window, end); bin++) {
        const row = parts[part].subarray(bin * columns, (bin + 1) * columns);
        block.values.set(row, ((bin - start) * places.length + own) * columns);
      }
    });
    return block;
  }

  private targets(places: readonly Place[]): Blocks {
    const outputs = this.dataset.output.names.length;
    const { shape, values } = this.cut(this.scores, outputs, places);
    const scores = values.map((score, at) => {
      const row = Math.floor(at / outputs);
      const [bin, own] = [Math.floor(row / places.length), row % places.length];
      // A recording's own start is as cold on the device as it is here.
      return bin < SETTLING_SHARE * this.shape.window && places[own].start > 0 ? NaN : score;
    });
    return weighted("targets", { shape, values: scores }, 1);
  }

  /** `losses` is the share of each window's bins to hide. Single features are dropped too. */
  private inputs(
    { features: all, seen, channels }: Prepared,
    places: readonly Place[],
    losses: readonly number[],
    random: Random,
  ): { features: Block; observed: Block } {
    const { window, windows } = this.shape;
    const [features, observed] = [channels, 1].map((last) => blockOf([window, windows, last]));
    const gain = 1 / (1 - recipe.INPUT_DROPOUT);
    places.forEach(({ part, start, end }, own) => {
      const [source, known, target] = [all[part], seen[part], features.values];
      for (let bin = start; bin < Math.min(start + window, end); bin++) {
        if (random.uniform() < losses[own]) continue;
        const row = (bin - start) * windows + own;
        for (let channel = 0; channel < channels; channel++) {
          if (Number.isNaN(known[bin * channels + channel])) continue;
          observed.values[row] = 1;
          if (random.uniform() >= recipe.INPUT_DROPOUT)
            target[row * channels + channel] = gain * source[bin * channels + channel];
        }
      }
    });
    return { features, observed };
  }
}

function lossRate(random: Random): number {
  return random.uniform() < recipe.GAPPY_SHARE ? recipe.GAPS_MAX * random.uniform() : 0;
}

/** Values with 0 for NaN, and the weights that give `total` times a mean over the others. */
function weighted(name: string, { shape, values }: Block, total: number): Blocks {
  const weights = blockOf(shape);
  let known = 0;
  for (let at = 0; at < values.length; at++) if (!Number.isNaN(values[at])) known++;
  for (let at = 0; at < values.length; at++) {
    if (Number.isNaN(values[at])) values[at] = 0;
    else weights.values[at] = total / known;
  }
  return { [name]: { shape, values }, [`${name}.weights`]: weights };
}
