// Trains a network with the device's own kernel, so it is fitted in the arithmetic that it runs in.
import type { Stage } from "../../../model/model.ts";
import { type Series, sliceSeries } from "../../../io/recording.ts";
import { Pipeline } from "../../../runtime/pipeline.ts";
import type { Dataset, Part } from "../dataset.ts";
import type { Random } from "../../../math/random.ts";
import { WEIGHT_ONE } from "../centred.ts";
import { SYNAPSES, type Weights } from "./network.ts";

const BLOCK = 64;
const STRETCH_SECONDS = 6;
const SWAPPED_SHARE = 0.1;
/** Weights are sampled for their average about this many times a pass. */
const SAMPLES_PER_PASS = 8;
/** Sample n counts as n to the power of one less than this, so early ones are soon forgotten. */
const RECENCY = 4;

export function loadNetwork({ input, output }: Dataset, stage: Stage): Promise<Pipeline> {
  return Pipeline.load({ input, output, stages: [stage], provenance: {} }, { block: BLOCK });
}

/** A learning network, and the running average of its weights, which is far less noisy. */
export class Trainer {
  readonly average: Weights;
  private samples = 0;

  /** The pipeline holds the weights `start`. */
  constructor(
    private readonly pipeline: Pipeline,
    private readonly random: Random,
    start: Weights,
  ) {
    this.average = structuredClone(start);
  }

  /**
   * Learns from one recording up to `end`, in shuffled stretches. In their own order the network
   * would chase the recording's drift, and end up fitted to its last minute.
   */
  pass({ counts, targets }: Part, end: number): void {
    const stretch = Math.ceil(STRETCH_SECONDS / this.pipeline.input.binSeconds);
    const starts: number[] = [];
    for (let start = -this.random.below(stretch); start < end; start += stretch) starts.push(start);
    const interval = Math.ceil(starts.length / SAMPLES_PER_PASS);
    this.random.shuffle(starts).forEach((start, index) => {
      const range = [Math.max(start, 0), Math.min(start + stretch, end)] as const;
      this.pipeline.process(
        this.disturbed(sliceSeries(counts, 0, end), ...range),
        sliceSeries(targets, ...range).values,
      );
      if ((starts.length - 1 - index) % interval === 0) this.sample();
    });
  }

  /**
   * A stretch of counts with a few channels taken from other times. They keep their rates and lose
   * their meaning, as channels do between days, so the network learns to rely on none too much.
   */
  private disturbed(counts: Series, start: number, end: number): Series["values"] {
    const channels = counts.names.length;
    const values = sliceSeries(counts, start, end).values.slice();
    for (let channel = 0; channel < channels; channel++) {
      if (this.random.uniform() >= SWAPPED_SHARE) continue;
      const source = this.random.below(counts.length - (end - start) + 1) * channels;
      for (let index = channel; index < values.length; index += channels) {
        values[index] = counts.values[source + index];
      }
    }
    return values;
  }

  private sample(): void {
    const share = RECENCY / (RECENCY + this.samples++);
    const [{ tensors }] = this.pipeline.save().stages;
    for (const name of SYNAPSES) {
      const weights = tensors[`${name}.weights`].data as Int16Array;
      const average = this.average[name];
      for (let index = 0; index < average.length; index++) {
        average[index] += share * (weights[index] / WEIGHT_ONE - average[index]);
      }
    }
  }
}
