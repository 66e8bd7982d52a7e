// Fills the arrays of a batch: disturbed features with their targets, or masked features with their counts.
import type { Random } from "../../../math/random.ts";
import { clamp } from "../../../math/statistics.ts";
import { type Block, type Blocks, blockOf } from "../../networks/weights.ts";
import type { Corpus } from "./corpus.ts";
import type { Stretch, Stretches } from "./stretches.ts";
import * as recipe from "./recipe.ts";

/** The shares of a stretch's channels and bins that are hidden. */
export type Masking = (random: Random) => { readonly channels: number; readonly bins: number };

/** A site's channels. */
type Members = readonly number[];

/** What is left is scaled up to keep its sum, by at most this. */
const MASK_GAIN_MAX = 4;

export class Batches {
  constructor(
    private readonly corpus: Corpus,
    private readonly bins: number,
  ) {}

  /** An importance is 1 where a target is scored. */
  labelled(stretches: Stretches, random?: Random): Blocks {
    const { bins, corpus } = this;
    const all = stretches.flat();
    const [targets, importance] = [0, 1].map(() => blockOf([all.length, bins, corpus.outputs]));
    all.forEach(({ source, first, scoredFrom, end }, row) => {
      const last = Math.min(first + bins, end) * corpus.outputs;
      for (let at = Math.max(scoredFrom, 0) * corpus.outputs; at < last; at++) {
        if (Number.isNaN(source.targets[at])) continue;
        const place = (row * bins - first) * corpus.outputs + at;
        targets.values[place] = source.targets[at];
        importance.values[place] = 1;
      }
    });
    return { ...this.features(stretches, random), targets, importance };
  }

  /** With `random` they are disturbed, so that they cannot be learnt by heart. */
  features(stretches: Stretches, random?: Random): Blocks {
    return this.bySite(stretches, ["features"], (stretch, members, [values]) =>
      random ? this.disturb(stretch, members, values, random) : this.copy(stretch, members, values),
    );
  }

  /** "counts" and "means" are zero but where a count is both hidden and scored. */
  masked(stretches: Stretches, masking: Masking, random: Random): Blocks {
    const names = ["features", "counts", "means"];
    return this.bySite(stretches, names, (stretch, members, [features, counts, means]) => {
      const { source, first, scoredFrom, end } = stretch;
      const shares = masking(random);
      const isHidden = members.map(() => random.uniform() < shares.channels);
      const gain = Math.min(1 / (1 - shares.channels), MASK_GAIN_MAX);
      this.copy(stretch, members, features);
      for (let bin = Math.max(first, 0); bin < Math.min(first + this.bins, end); bin++) {
        const isBinHidden = random.uniform() < shares.bins;
        for (let at = 0; at < members.length; at++) {
          const to = (bin - first) * members.length + at;
          const isShown = !isBinHidden && !isHidden[at];
          features[to] *= isShown ? gain : 0;
          if (isShown || bin < scoredFrom) continue;
          counts[to] = source.levels[bin * source.means.length + members[at]];
          means[to] = source.means[members[at]];
        }
      }
    });
  }

  /** Arrays called "NAME.MONTAGE.SITE", of stretches × bins × channels, filled a stretch at a time. */
  private bySite(
    stretches: Stretches,
    names: readonly string[],
    fill: (stretch: Stretch, members: Members, parts: Float32Array[]) => void,
  ): Blocks {
    const batch: Record<string, Block> = {};
    for (const own of stretches) {
      const { montage } = own[0].source;
      this.corpus.montages[montage].forEach((members, site) => {
        const size = this.bins * members.length;
        const blocks = names.map(() => blockOf([own.length, this.bins, members.length]));
        names.forEach((name, at) => (batch[`${name}.${montage}.${site}`] = blocks[at]));
        own.forEach((stretch, row) => {
          const parts = blocks.map(({ values }) => values.subarray(row * size, (row + 1) * size));
          fill(stretch, members, parts);
        });
      });
    }
    return batch;
  }

  private copy(stretch: Stretch, members: Members, values: Float32Array): void {
    const { source, first, end } = stretch;
    for (let bin = Math.max(first, 0); bin < Math.min(first + this.bins, end); bin++) {
      for (let at = 0; at < members.length; at++)
        values[(bin - first) * members.length + at] =
          source.features[bin * source.means.length + members[at]];
    }
  }

  private disturb(stretch: Stretch, members: Members, values: Float32Array, random: Random): void {
    const { source, first, end } = stretch;
    const reach = recipe.JITTER_SECONDS / this.corpus.binSeconds;
    const jittered = recipe.JITTERED_SHARE * Math.min(reach, 1) ** 2;
    const farthest = Math.max(Math.round(reach), 1);
    const keptGain = 1 / (1 - recipe.SILENCED_SHARE) / (1 - recipe.DROPPED_SHARE);
    members.forEach((channel, at) => {
      const gain = random.uniform() < recipe.SILENCED_SHARE ? 0 : keptGain;
      const offset = recipe.OFFSET * random.normal();
      for (let bin = Math.max(first, 0); bin < Math.min(first + this.bins, end); bin++) {
        const fate = random.uniform();
        const distance = fate < jittered ? 1 + random.below(farthest) : 0;
        const from = clamp(fate < jittered / 2 ? bin - distance : bin + distance, 0, end - 1);
        const value =
          random.uniform() < recipe.DROPPED_SHARE
            ? 0
            : source.features[from * source.means.length + channel];
        values[(bin - first) * members.length + at] = gain * value + offset;
      }
    });
  }
}
