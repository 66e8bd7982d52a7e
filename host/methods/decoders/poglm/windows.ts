// Recordings cut into windows of one length, and laid side by side as a batch.
import type { Random } from "../../../math/random.ts";
import { type Block, type Blocks, blockFrom, blockOf } from "../../networks/weights.ts";

/** One recording. Both arrays are bins by channels. */
export interface Train {
  readonly counts: Float32Array;
  readonly features: Float32Array;
}

/** The bins of a train that are to be explained. Those before them are history. */
export interface Stretch {
  readonly train: Train;
  readonly start: number;
  readonly end: number;
}

export interface Framing {
  readonly lags: number;
  /** A window's bins that only give history, and those that count. */
  readonly lead: number;
  readonly scored: number;
  /** The windows in a batch. */
  readonly width: number;
  /** The count that a link's value of 1 stands for, on each channel. */
  readonly scales: Float32Array;
}

export function binsIn(stretches: readonly Stretch[]): number {
  return stretches.reduce((sum, { start, end }) => sum + end - start, 0);
}

export class Windows {
  /** For each pair of bins and each lag, whether the second is that far behind the first, or one less. */
  private readonly filters: Readonly<Record<"shifts" | "sooner", Block>>;

  constructor(readonly framing: Framing) {
    const { lags, lead, scored } = framing;
    const bins = lead + scored;
    const [shifts, sooner] = [1, 0].map((nearest) => {
      const picks = blockOf([bins * bins, lags]);
      for (let bin = 0; bin < bins; bin++) {
        for (let lag = 0; lag < lags && nearest + lag <= bin; lag++)
          picks.values[(bin * bins + bin - nearest - lag) * lags + lag] = 1;
      }
      return picks;
    });
    this.filters = { shifts, sooner };
  }

  /** Batches that hold every bin once. */
  cover(stretches: readonly Stretch[]): Blocks[] {
    const { scored, width } = this.framing;
    const pieces = stretches.flatMap(({ train, start, end }) =>
      Array.from({ length: Math.ceil((end - start) / scored) }, (_, index) => {
        const first = start + index * scored;
        return { train, start: first, end: Math.min(first + scored, end) };
      }),
    );
    return Array.from({ length: Math.ceil(pieces.length / width) }, (_, index) =>
      this.batchOf(pieces.slice(index * width, (index + 1) * width)),
    );
  }

  /** A window may hang over either end of its stretch, so that every bin is as likely as any other. */
  draw(stretches: readonly Stretch[], random: Random): Blocks {
    const { scored, width } = this.framing;
    const placesIn = ({ start, end }: Stretch): number => end - start + scored - 1;
    const places = stretches.reduce((sum, stretch) => sum + placesIn(stretch), 0);
    const pieces = Array.from({ length: width }, () => {
      let [place, index] = [random.below(places), 0];
      while (place >= placesIn(stretches[index])) place -= placesIn(stretches[index++]);
      const { train, start, end } = stretches[index];
      const last = start + place + 1;
      return { train, start: Math.max(last - scored, start), end: Math.min(last, end) };
    });
    return this.batchOf(pieces);
  }

  /** No window sees a bin past its piece's end. */
  batchOf(pieces: readonly Stretch[]): Blocks {
    const { lead, scored, width, scales } = this.framing;
    const channels = scales.length;
    const [counts, features] = [0, 1].map(() => blockOf([lead + scored, width, channels]));
    const mask = blockOf([lead + scored, width]);
    pieces.forEach(({ train, start, end }, column) => {
      for (let bin = Math.max(start - lead, 0); bin < end; bin++) {
        const row = (bin - start + lead) * width + column;
        const [from, until] = [bin * channels, (bin + 1) * channels];
        counts.values.set(train.counts.subarray(from, until), row * channels);
        features.values.set(train.features.subarray(from, until), row * channels);
        mask.values[row] = Number(bin >= start);
      }
    });
    return { counts, features, mask, ...this.filters, scales: blockFrom(scales) };
  }
}
